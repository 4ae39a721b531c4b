# 400 m in a generated town, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 8
route:
  waypoints: [[343.03, 54.68], [328.03, 90.68], [283.03, 120.68], [274.03, 129.68],
              [250.03, 162.68], [205.03, 168.68], [169.03, 174.68], [-2.96, 174.68]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 8
  seed: 8
