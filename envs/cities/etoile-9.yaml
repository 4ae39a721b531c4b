# 200 m in Paris, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[155.29, 297.84], [137.29, 309.84], [92.29, 285.84], [47.29, 276.84], [2.29, 264.84],
              [-6.71, 255.84], [-16.3, 235.29]]
  length_m: 200
  speed_m_s: 25
sites:
  count: 4
  seed: 109
