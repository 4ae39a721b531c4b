# 250 m in San Francisco, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[19.99, -86.03], [19.99, -131.03], [31.99, -176.03], [40.99, -311.03],
              [46.99, -317.03], [48.99, -332.04]]
  length_m: 250
  speed_m_s: 25
sites:
  count: 4
  seed: 103
