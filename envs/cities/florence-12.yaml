# 400 m in Florence, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-90.71, -471], [-45.71, -471], [-12.71, -468], [-0.71, -444], [-0.71, -399],
              [-3.71, -357], [-3.71, -177], [-1.82, -148.64]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 7
  seed: 108
