# 400 m in Munich, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[216.23, 63.5], [258.23, 42.5], [303.23, 24.5], [318.23, 12.5], [333.23, 6.5],
              [363.23, 33.5], [393.23, 30.5], [396.23, 18.5], [396.23, -26.5], [405.23, -35.5],
              [441.23, -50.5], [530.55, -62.4]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 7
  seed: 0
