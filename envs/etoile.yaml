# 500 m in Paris: along an avenue to the Place de l'Étoile, and out along the next. Wide and open.
format: 2
scene:
  name: etoile
route:
  waypoints: [[240, 90], [30, 60], [15, -20], [50, -55], [240, -148]]
  length_m: 500
sites:
  count: 10
