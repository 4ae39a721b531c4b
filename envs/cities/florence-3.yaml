# 400 m in Florence, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-91.33, 6.66], [-67.33, 6.66], [-67.33, -128.34], [-70.33, -173.34], [-70.33, -263.34],
              [-73.33, -308.34], [-73.33, -369.64]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 10
  seed: 0
