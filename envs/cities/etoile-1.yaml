# 400 m in Paris, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[333.17, 147.27], [330.17, 159.27], [285.17, 177.27], [240.17, 177.27], [195.17, 180.27],
              [150.17, 189.27], [105.17, 189.27], [69.17, 201.27], [24.17, 207.27], [-20.83, 216.27],
              [-48.16, 205.34]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 7
  seed: 1
