# 400 m in a generated town, at 30 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: town
  seed: 14
route:
  waypoints: [[-138, -108], [-93, -111], [-3, -111], [42, -99], [81, -81], [84, -36], [84, 9],
              [96, 54], [111, 81], [119.15, 82.63]]
  length_m: 400
  speed_m_s: 8.3
sites:
  count: 11
  seed: 14
