# The route and the sites of munich, driven at 45 km/h, with interference and handovers that can fail.
# docs/3gpp.md says where each value is from.
format: 1
extends: munich
route:
  speed_m_s: 12.5
  interval_s: 0.02
tracing:
  spacing_m: 1  # so its paths are those of munich, at any speed
realisations:
  train: 400
  validation: 100
  test: 200
  fading: motion
link:
  power_dbm: 20
  noise_figure_db: 10
  load: 1
  decide_every_slot: true
tracking:
  best_beam: true
handover:
  procedure: baseline
  messages_wait: true
  t310_loses_command: false
  t304_ms: 1000
  recovery_ms: 260  # the 250 ms of TR 36.842, in whole slots
  due_offset_db: 2  # that of TR 38.744's reference A3
monitoring:
  out_of_sync_ms: 200
  in_sync_ms: 100
  beam_failure_ms: 100
policy:
  runs_on: auto  # the UE, but the network under LTM and with many users
reports:
  sites: 8
  period_ms: 80
  filter_period_ms: 80
  wide_beams: true
reward:
  failure_cost: 1000
  ping_pong_cost: 300
training:
  discount: 0.96
  rounds: 5
# The rules are tuned on the validation set: cho and ltm for their own procedures, the others for baseline.
a3: {offset_db: 2, hysteresis_db: 0, filter_k: 6, track_db: 0, realign_db: 25}
a3_sinr: {offset_db: 2, hysteresis_db: 0, filter_k: 4, track_db: 3, realign_db: 30, below_db: 1.5, return_db: 3}
a3_trend: {offset_db: 5, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 30, below_db: 1.5, trend: 0.25}
a3_map: {offset_db: 4, hysteresis_db: 0, filter_k: 4, track_db: 0, realign_db: 25, weight: 1, discount: 0.95}
a3_mro: {offset_db: 2, hysteresis_db: 0, filter_k: 4, track_db: -200, realign_db: 40, rounds: 16}
from_logs: {offset_db: 6, hysteresis_db: 0, filter_k: 2, track_db: -3, realign_db: 25}
cho: {offset_db: 2, hysteresis_db: 0, filter_k: 6, track_db: 0, realign_db: 25}
ltm: {offset_db: 3, hysteresis_db: 0, filter_k: 4, track_db: 0, realign_db: 25}
