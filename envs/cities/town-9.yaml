# 400 m in a generated town, at 60 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 9
route:
  waypoints: [[-180, -79.32], [-135, -82.32], [-120, -79.32], [-120, -34.32], [-114, -13.32],
              [21, 4.68], [63, -1.32], [108, -13.32], [144, -16.32], [155.84, -14.74]]
  length_m: 400
  speed_m_s: 16.7
sites:
  count: 6
  seed: 9
