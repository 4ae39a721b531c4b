# 200 m in San Francisco, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[481.81, 211.75], [526.81, 211.75], [544.81, 205.75], [550.81, 160.75],
              [553.81, 115.75], [553.81, 69.72]]
  length_m: 200
  speed_m_s: 8.3
sites:
  count: 3
  seed: 100
