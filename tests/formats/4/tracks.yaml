# yaml-language-server: $schema=mmrl.schema.json
# An mmrl environment. What is not written here has its default, which the schema gives.
format: 2
scene:
  name: "simple_street_canyon"
  wall_thickness_m: 0.5  # Sionna's 0.1 m would resonate
route:
  tracks: "tracks-tracks.zip"  # relative to this file
sites:
  count: 2  # placed on walls, to cover the route
  seed: 0  # another seed puts them on other walls
handover:
  procedure: "baseline"
users:
  count: 3
  duration_s: 7  # how long a walk lasts
reward:
  lambda: 100  # the price of an outage in training
