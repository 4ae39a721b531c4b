# An mmrl environment. What is not written here has its default, which the schema gives.
format: 2
scene:
  channels: "log-channels.zip"  # relative to this file
  levels: "rsrp"
  sample_s: 0.2  # the time from one sample to the next
  frequency_ghz: 1.87
realisations:
  train: 1
  validation: 2
  test: 2
link:
  decide_every_slot: true
  bandwidth_mhz: 0.015  # an RSRP is set against the noise in one subcarrier
tracking:
  beam_test_us: 0
reports:
  sites: 3
  period_ms: 200.0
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
from_logs:
  preparation_ms: 0
  t310_ms: 0
handover:
  training_fraction: 0
  interruption_ms: 40  # what a handover costs
reward:
  lambda: 100  # the price of an outage in training
