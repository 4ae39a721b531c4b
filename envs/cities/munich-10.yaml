# 150 m in Munich, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[-104.84, -290.69], [-59.84, -296.69], [-23.84, -296.69], [25.02, -247.82]]
  length_m: 150
  speed_m_s: 12.5
sites:
  count: 2
  seed: 101
