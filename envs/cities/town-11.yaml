# 400 m in a generated town, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 11
route:
  waypoints: [[-66, -273], [-42, -273], [-39, -270], [-33, -225], [-33, 0], [-27, 24], [-24, 27],
              [21, 36], [24, 39], [29.86, 60.98]]
  length_m: 400
  speed_m_s: 20
sites:
  count: 12
  seed: 11
