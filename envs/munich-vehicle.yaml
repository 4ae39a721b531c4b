# The route and the rules of munich-proactive, driven at 36 km/h through moving traffic.
format: 1
scene:
  name: munich
route:
  waypoints: [[-300, 8], [-200, -35], [-70, -86], [-48, 5], [-32, 58], [-12, 125], [1, 165], [22, 215]]
  length_m: 500
  speed_m_s: 10
  interval_s: 0.1
obstacles:
  speed_m_s: 10
link:
  decide_every_slot: true
tracking:
  best_beam: true
handover:
  interruption_ms: 40  # the execution time of 3GPP TR 36.839
reports:
  sites: 8
training:
  discount: 0.9
  rounds: 5
# The baselines, tuned on the validation set: see docs/results.md.
a3: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -10, realign_db: 16}
cho: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -10, realign_db: 16}
daps: {offset_db: -1, hysteresis_db: 1, t310_ms: 0, track_db: -10, realign_db: 16}
a3_map: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -3, realign_db: 13, weight: 1, discount: 0.9}
greedy_track: {sag: 0.8}
