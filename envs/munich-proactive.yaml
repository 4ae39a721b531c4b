# The walk and the channels of munich, for a user who may act before the link fails.
format: 2
extends: munich
link:
  decide_every_slot: true
tracking:
  best_beam: true
reports:
  sites: 8
training:
  discount: 0.9
  rounds: 5
# The baselines, tuned on the validation set.
a3: {offset_db: 3, hysteresis_db: 0.5, t310_ms: 0, track_db: 0, realign_db: 13}
cho: {offset_db: 3, hysteresis_db: 0.5, t310_ms: 0, track_db: 0, realign_db: 13}
daps: {offset_db: 3, hysteresis_db: 0.5, t310_ms: 0, track_db: 0, realign_db: 13}
a3_map: {offset_db: 4, hysteresis_db: 0.5, t310_ms: 0, track_db: 0, realign_db: 13, weight: 0.6, discount: 0.8}
greedy_track: {sag: 0.8}
