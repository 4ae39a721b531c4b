# 400 m in Florence, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-349.2, -396], [-328.2, -351], [-319.2, -306], [-319.2, -216], [-316.2, -207],
              [-226.2, -207], [-211.2, -204], [-208.2, -198], [-208.2, -153], [-202.2, -132],
              [-175.64, -130.23]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 10
  seed: 107
