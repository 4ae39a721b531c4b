# 400 m in Paris, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[131.56, 52.94], [146.56, 61.94], [191.56, 73.94], [233.56, 70.94], [275.56, 37.94],
              [320.56, 1.94], [338.56, -16.06], [365.56, -61.06], [368.56, -64.06], [323.56, -109.06],
              [354.74, -88.28]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 5
  seed: 3
