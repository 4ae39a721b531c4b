# 400 m in Florence, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[483.2, -19.68], [438.2, -58.68], [411.2, -82.68], [321.2, -10.68], [276.2, 22.32],
              [231.2, 61.32], [198.2, 88.32], [169.58, 101.67]]
  length_m: 400
  speed_m_s: 20
sites:
  count: 7
  seed: 0
