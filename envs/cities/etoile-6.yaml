# 400 m in Paris, at 54 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[323.14, -148.06], [278.14, -127.06], [233.14, -118.06], [188.14, -100.06], [98.14, -58.06],
              [53.14, -19.06], [38.14, -4.06], [38.14, 40.94], [36.05, 72.27]]
  length_m: 400
  speed_m_s: 15
sites:
  count: 8
  seed: 0
