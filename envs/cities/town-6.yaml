# 400 m in a generated town, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 6
route:
  waypoints: [[-139.58, -90], [-94.58, -87], [-4.58, -93], [1.42, -96], [1.42, -141],
              [10.42, -156], [55.42, -165], [97.42, -171], [187.42, -165], [204.86, -166.16]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 9
  seed: 6
