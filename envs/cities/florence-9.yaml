# 400 m in Florence, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[209.29, 456.36], [197.29, 441.36], [149.29, 351.36], [122.29, 306.36],
              [74.29, 216.36], [44.29, 171.36], [35.29, 162.36], [-9.71, 183.36], [-18.05, 183.36]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 6
  seed: 105
