# yaml-language-server: $schema=mmrl.schema.json
# An mmrl environment. What is not written here has its default, which the schema gives.
format: 2
scene:
  channels: "drive-channels.zip"  # relative to this file
  levels: "rsrp"
  sample_s: 0.08  # the time from one sample to the next
  frequency_ghz: 28.0
realisations:
  train: 2
  validation: 2
  test: 2
link:
  decide_every_slot: true
  bandwidth_mhz: 0.12  # an RSRP is set against the noise in one subcarrier
  load: 0.07  # how strongly the other cells interfere
  noise_figure_db: 0
tracking:
  beam_test_us: 0
reports:
  sites: 2
  period_ms: 80.0
  noise_db: 0
  filter_k: 1
  air_time_ms: 5.0
training:
  discount: 0.96
  decisions: 200000
  rounds: 5
a3:
  preparation_ms: 50.0
  t310_ms: 1000.0
cho:
  preparation_ms: 50.0
  t310_ms: 1000.0
daps:
  preparation_ms: 50.0
  t310_ms: 1000.0
a3_map:
  preparation_ms: 50.0
  t310_ms: 1000.0
from_logs:
  preparation_ms: 50.0
  t310_ms: 1000.0
reward:
  lambda: 100  # the price of an outage in training
  outage_throughput: null  # null: an outage is an SINR under Q_out, or an interruption
policy:
  knows: "nothing"  # what a method may learn from the recordings
handover:
  training_fraction: 0
  interruption_ms: 0.0  # what a handover costs
  procedure: "baseline"
route:
  interval_s: 0.02  # the time from one slot to the next
