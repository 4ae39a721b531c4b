# 400 m in Munich, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[588.68, 230], [555.68, 275], [546.68, 284], [534.68, 266], [489.68, 260],
              [426.68, 197], [414.68, 200], [402.68, 206], [357.68, 206], [351.68, 197],
              [339.68, 152], [324.68, 128], [305.31, 128]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 9
  seed: 0
