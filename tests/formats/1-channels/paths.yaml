# yaml-language-server: $schema=mmrl.schema.json
# An mmrl environment. What is not written here has its default, which the schema gives.
format: 1
scene:
  channels: "paths-channels.zip"  # relative to this file
  frequency_ghz: 28.0
route:
  speed_m_s: 2  # a slot every second
  waypoints: [
    [0.0, 0.0], [6.0, 0.0],
  ]
sites:
  positions:  # facing is anticlockwise from the x axis
    - {name: "t000_tx000", x: 2.0, y: -6.0, facing_deg: 90.0}
    - {name: "t000_tx001", x: 9.0, y: 8.0, facing_deg: -110.6}
reward:
  lambda: 100  # the price of an outage in training
realisations:
  train: 2
  validation: 2
  test: 2
