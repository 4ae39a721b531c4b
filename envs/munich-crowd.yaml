# munich-3gpp with 20 users, who share the sites and interfere with each other: see docs/users.md.
format: 2
extends: munich-3gpp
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
# The four rules are tuned on the validation set. The last two sections are not tuned for this link.
a3: {offset_db: 0, hysteresis_db: 0, filter_k: 1, track_db: 0, realign_db: 25}
load_aware: {offset_db: 0, hysteresis_db: 0, filter_k: 1, track_db: -3, realign_db: 25, weight: 0}
a3_sinr: {offset_db: 0, hysteresis_db: 0, filter_k: 1, track_db: -3, realign_db: 25, below_db: 80, return_db: 0, realign_below_db: -40}
interference_aware: {margin: 0.2, per_db: 0.12, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
learned_gain: {margin: 0.2, per_db: 0.015, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
channel_search: {margin: 0.1, per_db: 0.03, urgent: 6, realign_db: 20}
