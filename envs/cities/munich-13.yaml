# 300 m in Munich, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[61.49, -57.08], [40.49, -102.08], [79.49, -147.07], [97.49, -159.07],
              [142.49, -174.08], [175.49, -189.08], [220.49, -210.08], [244.49, -234.08],
              [244.18, -236.43]]
  length_m: 300
  speed_m_s: 16.7
sites:
  count: 3
  seed: 110
