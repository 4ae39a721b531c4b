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
