# 400 m in Paris, at 36 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: etoile
route:
  waypoints: [[37.08, 257.59], [-1.92, 260.59], [-19.92, 236.59], [-37.92, 191.59], [-40.92, 182.59],
              [1.08, 137.59], [22.08, 104.59], [40.08, 77.59], [180.39, 77.59]]
  length_m: 400
  speed_m_s: 10
sites:
  count: 10
  seed: 0
