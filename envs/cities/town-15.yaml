# 400 m in a generated town, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 15
route:
  waypoints: [[48.12, 180], [48.12, 90], [51.12, 51], [96.12, 51], [132.12, 36], [135.12, -9],
              [180.12, -30], [225.12, -48], [228.12, -51], [228.12, -90.92]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 8
  seed: 15
