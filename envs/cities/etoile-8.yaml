# 150 m in Paris, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[-327.71, 84.84], [-339.71, 39.84], [-294.71, 21.84], [-254.16, -16.0]]
  length_m: 150
  speed_m_s: 10
sites:
  count: 2
  seed: 106
