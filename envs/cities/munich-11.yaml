# 200 m in Munich, at 80 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[303.71, -163.84], [258.71, -205.84], [246.71, -250.84], [240.71, -265.84],
              [234.71, -310.84], [237.71, -316.84], [261.61, -320.02]]
  length_m: 200
  speed_m_s: 22.2
sites:
  count: 3
  seed: 104
