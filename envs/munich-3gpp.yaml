# The route and the sites of munich, driven at 45 km/h, with interference and handovers that can fail.
# The procedure brings the link with it: docs/3gpp.md lists each value, and where it is from.
format: 2
extends: munich
route:
  speed_m_s: 12.5
handover:
  procedure: baseline
# The rules are tuned on the validation set: cho and ltm for their own procedures with the best three
# neighbours prepared, and the others for baseline.
a3: {offset_db: 2, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20}
a3_sinr: {offset_db: 1, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 25, below_db: -3, return_db: 3, realign_below_db: -3}
a3_trend: {offset_db: 8, hysteresis_db: 0, filter_k: 0, track_db: 3, realign_db: 25, below_db: 0, return_db: 3, realign_below_db: -3, trend: 0.75, quick_trend: -0.25}
a3_map: {offset_db: 5, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20, weight: 2, discount: 0.95}
a3_mro: {offset_db: 2, hysteresis_db: 0, filter_k: 1, track_db: -200, realign_db: 40, rounds: 16}
from_logs: {offset_db: 11, hysteresis_db: 0, filter_k: 0, track_db: 3, realign_db: 20, weight: 3}
cho: {offset_db: 4, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20}
ltm: {offset_db: 2, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20}
