# 400 m in Florence, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[354.92, 209.39], [348.92, 224.39], [333.92, 236.39], [294.92, 191.39],
              [258.92, 146.39], [219.92, 101.39], [204.92, 86.39], [159.92, 104.39],
              [69.92, 146.39], [51.74, 153.21]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 8
  seed: 132
