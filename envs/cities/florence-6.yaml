# 400 m in Florence, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-206.26, -231], [-206.26, -321], [-203.26, -345], [-200.26, -348], [-110.26, -348],
              [-74.26, -354], [-74.26, -417], [-35.26, -429], [-14.26, -426], [10.61, -408.24]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 9
  seed: 0
