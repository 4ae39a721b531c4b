# 200 m in Munich, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: munich
route:
  waypoints: [[183.51, -498.6], [138.51, -498.6], [93.51, -495.6], [48.51, -486.6], [45.51, -483.6],
              [45.51, -438.6], [43.99, -423.41]]
  length_m: 200
  speed_m_s: 25
sites:
  count: 6
  seed: 112
