# 400 m in Munich, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[499.34, -195.6], [454.34, -156.6], [424.34, -129.6], [379.34, -126.6], [334.34, -141.6],
              [310.34, -159.6], [265.34, -189.6], [253.34, -201.6], [163.34, -201.6], [147.55, -195.29]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 8
  seed: 0
