# 400 m in Florence, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-144.71, -292.37], [-144.71, -202.37], [-141.71, -157.37], [-141.71, -73.37],
              [-186.71, -70.37], [-198.71, -61.37], [-204.71, -16.37], [-216.71, 4.63],
              [-261.71, 4.63], [-266.46, 9.38]]
  length_m: 400
  speed_m_s: 20
sites:
  count: 12
  seed: 107
