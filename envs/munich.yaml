# The set-up of Khosravi et al. on a 500 m walk through central Munich.
# What is not written here has its default: see docs/settings.md.
format: 2
scene:
  name: munich
  frequency_ghz: 28
route:
  # x, y in scene metres
  waypoints: [[-300, 8], [-200, -35], [-70, -86], [-48, 5], [-32, 58], [-12, 125], [1, 165], [22, 215]]
  length_m: 500
sites:
  count: 10
  seed: 0  # another seed puts them on other walls
tracking:
  neighbourhood_deg: 10
reward:
  lambda: 100
