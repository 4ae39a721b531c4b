# 250 m in Munich, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[-189.35, 38.04], [-216.35, 38.04], [-219.35, 41.04], [-222.35, 80.04],
              [-219.35, 83.04], [-174.35, 113.04], [-129.35, 116.04], [-87.35, 119.04],
              [-53.42, 112.26]]
  length_m: 250
  speed_m_s: 8.3
sites:
  count: 4
  seed: 107
