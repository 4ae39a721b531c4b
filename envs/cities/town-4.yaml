# 400 m in a generated town, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 4
route:
  waypoints: [[333.29, -69], [330.29, -24], [315.29, -6], [270.29, -6], [225.29, -3], [45.29, -3],
              [12.29, 6], [9.29, 9], [9.29, 32.42]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 12
  seed: 4
