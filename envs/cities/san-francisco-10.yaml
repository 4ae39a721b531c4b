# 200 m in San Francisco, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[-166.52, -314.03], [-121.52, -317.03], [-103.52, -302.03], [-103.52, -257.03],
              [-106.52, -215.03], [-62.53, -206.23]]
  length_m: 200
  speed_m_s: 20
sites:
  count: 6
  seed: 111
