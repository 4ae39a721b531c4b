# munich-3gpp on foot, with a phone that turns in the hand: see docs/phone.md.
format: 1
extends: munich-3gpp
route:
  speed_m_s: 1.4
ue:
  panels: 4
  orientation: turning
  walk_s: 20
realisations:
  train: 400
  validation: 200
  test: 400
observation:
  view: local
  averages: true
# The rules are tuned on the validation set.
a3: {offset_db: 3, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 20}
a3_in_turn: {offset_db: 3, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 20, every: 2, urgent_db: 15}
a3_neighbours: {offset_db: 3, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 20, every: 2, urgent_db: 15}
a3_promising: {offset_db: 3, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 20, every: 2, urgent_db: 15, halving_db: 7}
