# A 60 m street with three sites, which traces in seconds. For tests and first steps.
format: 2
scene:
  name: simple_street_canyon
route:
  waypoints: [[-30, 0], [30, 0]]
sites:
  count: 3
tracing:
  rays: 10000
  depth: 2
  diffraction: false
obstacles:
  density_per_m2: 0.02  # twice the paper's, so that a short walk has enough decisions
realisations:
  train: 200
  validation: 50
  test: 100
training:
  decisions: 16000
  rounds: 8
