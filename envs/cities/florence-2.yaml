# 400 m in Florence, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-33.99, -204], [-3.99, -201], [-0.99, -156], [-0.99, -111], [5.01, -81],
              [185.01, -81], [224.01, -90], [253.38, -93.92]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 6
  seed: 0
