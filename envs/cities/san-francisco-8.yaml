# 120 m in San Francisco, at 45 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[-36.16, 24.94], [-81.16, 12.94], [-126.16, 3.94], [-138.16, -8.06],
              [-138.16, -19.13]]
  length_m: 120
  speed_m_s: 12.5
sites:
  count: 2
  seed: 105
