# 400 m in Florence, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[316.53, -471], [361.53, -483], [370.53, -468], [370.53, -423], [358.53, -378],
              [358.53, -153], [354.64, -133.52]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 12
  seed: 0
