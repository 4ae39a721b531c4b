# 400 m in San Francisco, at 90 km/h.
format: 2
extends: ../cities.yaml
scene:
  name: san_francisco
route:
  waypoints: [[332.22, -213], [332.22, -168], [329.22, -162], [326.22, -147], [365.22, -138],
              [410.22, -135], [455.22, -111], [455.22, -66], [449.22, -24], [449.22, -21],
              [494.22, -12], [539.22, 3], [548.85, 12.63]]
  length_m: 400
  speed_m_s: 25
sites:
  count: 6
  seed: 0
