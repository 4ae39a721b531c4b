# 400 m in Munich, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[-113.48, -252.6], [-134.48, -246.6], [-140.48, -240.6], [-158.48, -252.6], [-161.48, -255.6],
              [-131.48, -282.6], [-86.48, -294.6], [-41.48, -297.6], [3.52, -318.6], [48.52, -333.6],
              [163.69, -333.6]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 5
  seed: 0
