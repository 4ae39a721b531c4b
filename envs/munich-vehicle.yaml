# The route and the rules of munich-proactive, driven at 36 km/h through moving traffic.
format: 2
extends: munich-proactive
route:
  speed_m_s: 10
  interval_s: 0.1
obstacles:
  speed_m_s: 10
handover:
  interruption_ms: 40  # the execution time of 3GPP TR 36.839
# The baselines, tuned on the validation set.
a3: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -10, realign_db: 16}
cho: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -10, realign_db: 16}
daps: {offset_db: -1, hysteresis_db: 1, t310_ms: 0, track_db: -10, realign_db: 16}
a3_map: {offset_db: 0, hysteresis_db: 0.5, t310_ms: 0, track_db: -3, realign_db: 13, weight: 1, discount: 0.9}
