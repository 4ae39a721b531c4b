# 500 m in Florence: down a narrow street, past the baptistery and round the cathedral.
format: 2
scene:
  name: florence
route:
  waypoints: [[-200, 8], [-60, 11], [5, 0], [15, -60], [130, -76], [185, -65], [180, -10], [150, 25]]
  length_m: 500
sites:
  count: 10
