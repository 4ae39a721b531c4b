# 400 m in San Francisco, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[560.27, 329.6], [536.27, 308.6], [542.27, 218.6], [548.27, 182.6], [548.27, 158.6],
              [530.27, 140.6], [485.27, 134.6], [473.27, 131.6], [470.27, 104.6], [431.27, 80.6],
              [431.27, 35.6], [434.02, 19.09]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 10
  seed: 0
