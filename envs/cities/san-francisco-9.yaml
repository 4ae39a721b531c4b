# 300 m in San Francisco, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[-303.15, -293.03], [-348.16, -296.03], [-384.16, -305.03], [-390.16, -296.03],
              [-393.16, -260.03], [-402.16, -215.03], [-414.16, -170.03], [-426.16, -158.03],
              [-471.16, -158.03], [-487.2, -152.68]]
  length_m: 300
  speed_m_s: 16.7
sites:
  count: 3
  seed: 108
