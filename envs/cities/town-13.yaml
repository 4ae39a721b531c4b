# 400 m in a generated town, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 13
route:
  waypoints: [[291.61, 108], [246.61, 108], [213.61, 102], [213.61, -168], [192.61, -192],
              [173.22, -197.17]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 9
  seed: 13
