# 400 m in a generated town, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 5
route:
  waypoints: [[263.74, 252], [248.74, 228], [248.74, -144.2]]
  length_m: 400
  speed_m_s: 20
sites:
  count: 7
  seed: 5
