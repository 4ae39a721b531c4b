# 400 m in Florence, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: florence
route:
  waypoints: [[-354.4, -120], [-390.4, -78], [-393.4, -33], [-384.4, 12], [-339.4, 54],
              [-327.4, 63], [-282.4, 33], [-249.4, 12], [-237.4, 9], [-165.33, 9]]
  length_m: 400
  speed_m_s: 12.5
sites:
  count: 8
  seed: 0
