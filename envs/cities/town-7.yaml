# 400 m in a generated town, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 7
route:
  waypoints: [[228.73, 163.46], [228.73, -196.54], [213.73, -214.54], [196.99, -217.89]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 11
  seed: 7
