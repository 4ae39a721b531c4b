# 400 m in a generated town, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 10
route:
  waypoints: [[-111.02, 46.24], [-105.02, 7.24], [-60.02, 1.24], [74.98, 1.24], [107.98, -4.76],
              [107.98, -94.76], [116.98, -106.76], [159.08, -106.76]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 10
  seed: 10
