# 400 m in a generated town, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 2
route:
  waypoints: [[-64.18, 36], [-67.18, 3], [-49.18, 0], [-7.18, -3], [-4.18, -6], [-4.18, -51],
              [4.82, -66], [49.82, -69], [64.82, -75], [70.82, -165], [70.82, -207],
              [114.29, -224.39]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 6
  seed: 2
