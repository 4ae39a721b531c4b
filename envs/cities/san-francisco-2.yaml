# 400 m in San Francisco, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[254.29, -41.38], [290.29, -32.38], [296.29, -26.38], [293.29, 18.62], [293.29, 63.62],
              [287.29, 108.62], [278.29, 153.62], [266.29, 243.62], [263.29, 264.62], [263.29, 267.62],
              [266.29, 270.62], [311.29, 279.62], [319.59, 280.73]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 11
  seed: 0
