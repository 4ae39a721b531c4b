# 200 m in Paris, at 54 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[-284.83, 68.61], [-287.83, 62.61], [-290.83, 17.61], [-200.83, -66.39],
              [-188.83, -63.39], [-198.17, -54.05]]
  length_m: 200
  speed_m_s: 15
sites:
  count: 6
  seed: 113
