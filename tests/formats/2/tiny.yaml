format: 1
scene:
  name: simple_street_canyon
route:
  waypoints: [[-10, 0], [10, 0]]
sites:
  count: 2
tracing:
  rays: 1000
  depth: 1
  diffraction: false
obstacles:
  density_per_m2: 0.03
realisations:
  train: 10
  validation: 5
  test: 5
link:
  power_dbm: -15
training:
  decisions: 5000
  rounds: 2
  hidden: 4
