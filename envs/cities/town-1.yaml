# 400 m in a generated town, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 1
route:
  waypoints: [[324, 116.69], [324, 161.69], [321, 173.69], [282, 176.69], [243, 161.69],
              [18, 161.69], [9, 170.69], [7.37, 195.14]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 8
  seed: 1
