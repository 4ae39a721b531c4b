# 400 m in San Francisco, at 72 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[378.48, -29.03], [333.48, -29.03], [288.48, -38.03], [243.48, -38.03], [198.48, -44.03],
              [153.48, -44.03], [144.48, -53.03], [105.48, -56.03], [60.48, -17.03], [21.48, 18.97],
              [11.74, 18.97]]
  length_m: 400
  speed_m_s: 20
sites:
  count: 8
  seed: 0
