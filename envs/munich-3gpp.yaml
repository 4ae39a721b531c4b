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
