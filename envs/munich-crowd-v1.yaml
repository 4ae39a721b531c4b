# Version 1 of munich-crowd, for repeating its figures. It has the rules of munich-3gpp-v1.
format: 2
extends: munich-3gpp-v1
users:
  count: 20
realisations:
  train: 200
  validation: 40
  test: 100
observation:
  view: local
reward:  # only the logarithm of the throughput
  lambda: 0
  failure_cost: 0
  ping_pong_cost: 0
training:
  rounds: 2
a3: {offset_db: 0, hysteresis_db: 0, filter_k: 6, track_db: -3, realign_db: 25}
load_aware: {offset_db: 0, hysteresis_db: 0, filter_k: 6, track_db: -3, realign_db: 25, weight: 0}
a3_sinr: {offset_db: 0, hysteresis_db: 0, filter_k: 4, track_db: -3, realign_db: 25, below_db: 25}
interference_aware: {margin: 0.3, per_db: 0.08, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
learned_gain: {margin: 0.2, per_db: 0.015, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
channel_search: {margin: 0.1, per_db: 0.03, urgent: 6, realign_db: 20}
