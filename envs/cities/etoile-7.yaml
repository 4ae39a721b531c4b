# 250 m in Paris, at 70 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[-33.03, -151.06], [-57.03, -115.06], [-102.03, -124.06], [-147.03, -124.06],
              [-192.03, -121.06], [-237.03, -91.06], [-249.17, -78.93]]
  length_m: 250
  speed_m_s: 19.4
sites:
  count: 3
  seed: 102
