# 400 m in Paris, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[289.47, -181.06], [199.47, -187.06], [190.47, -184.06], [145.47, -184.06], [100.47, -166.06],
              [10.47, -124.06], [-1.53, -118.06], [-46.53, -118.06], [-76.53, -115.06], [-90.76, -128.34]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 9
  seed: 2
