# 400 m in Florence, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[345.31, 162.38], [390.31, 132.38], [435.31, 129.38], [480.31, 96.38],
              [495.31, 81.38], [489.31, 45.38], [465.31, -44.62], [432.31, -89.62],
              [403.91, -116.14]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 11
  seed: 124
