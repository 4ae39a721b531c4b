# yaml-language-server: $schema=mmrl.schema.json
# An mmrl environment. What is not written here has its default, which the schema gives.
format: 1
scene:
  channels: "levels-channels.zip"  # relative to this file
  levels: "sinr"
  frequency_ghz: 28.0
route:
  interval_s: 0.1  # the time from one slot to the next
realisations:
  train: 1
  validation: 2
  test: 2
link:
  decide_every_slot: true
tracking:
  beam_test_us: 0
reports:
  sites: 2
  period_ms: 0
  noise_db: 0
  filter_k: 0
  air_time_ms: 0
training:
  discount: 0.9
  decisions: 200000
  rounds: 5
a3:
  preparation_ms: 0
  t310_ms: 0
cho:
  preparation_ms: 0
  t310_ms: 0
daps:
  preparation_ms: 0
  t310_ms: 0
a3_map:
  preparation_ms: 0
  t310_ms: 0
handover:
  training_fraction: 0
  interruption_ms: 33.33  # what a handover costs
reward:
  lambda: 100  # the price of an outage in training
