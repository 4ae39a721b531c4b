# Version 1 of munich-phone, for repeating its figures. It has the rules of munich-3gpp-v1.
format: 2
extends: munich-3gpp-v1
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
a3: {offset_db: 8, hysteresis_db: 0, filter_k: 2, track_db: 3, realign_db: 30}
a3_in_turn: {offset_db: 8, hysteresis_db: 0, filter_k: 2, track_db: 3, realign_db: 40, every: 3, urgent_db: 20, turn_deg: 4}
a3_neighbours: {offset_db: 6, hysteresis_db: 0, filter_k: 4, track_db: 3, realign_db: 30, every: 3, urgent_db: 20, favour: 16}
a3_promising: {offset_db: 6, hysteresis_db: 0, filter_k: 4, track_db: 0, realign_db: 30, every: 3, urgent_db: 25, halving_db: 2}
