# 400 m in Florence, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-363.71, 212.72], [-363.71, 257.71], [-369.71, 284.71], [-366.71, 329.72],
              [-276.71, 407.72], [-219.71, 464.72], [-136.67, 464.72]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 9
  seed: 119
