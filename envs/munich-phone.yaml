# munich-3gpp on foot, with a phone that turns in the hand: see docs/phone.md.
format: 2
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
training:
  decisions: 800000
  rounds: 3
# The rules are tuned on the validation set.
a3: {offset_db: 11, hysteresis_db: 0, filter_k: 0, track_db: 3, realign_db: 25}
a3_in_turn: {offset_db: 11, hysteresis_db: 0, filter_k: 0, track_db: 0, realign_db: 30, every: 2, urgent_db: 20, turn_deg: 1}
a3_neighbours: {offset_db: 11, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20, every: 4, urgent_db: 20, favour: 16}
a3_promising: {offset_db: 6, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20, every: 6, urgent_db: 25, halving_db: 1.5}
