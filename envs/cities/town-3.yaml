# 400 m in a generated town, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 3
route:
  waypoints: [[-58.79, 105], [-58.79, 60], [-64.79, 15], [-61.79, -30], [-58.79, -69],
              [-58.79, -171], [-46.79, -177], [-10.79, -192], [1.21, -234], [4.21, -243],
              [1.79, -261.14]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 10
  seed: 3
