# 400 m in San Francisco, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[173.18, 364.66], [128.18, 364.66], [104.18, 349.66], [104.18, 259.66], [116.18, 169.66],
              [122.18, 79.66], [137.18, 34.66], [140.89, 26.72]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 7
  seed: 0
