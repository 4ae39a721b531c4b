# Version 1 of munich-3gpp, for repeating its figures. It is narrowband, has Shannon's rate,
# counts a slot under 1 bit/s/Hz as an outage, and runs the layer-3 filter five times too fast.
format: 2
extends: munich
route: {speed_m_s: 12.5, interval_s: 0.02}
tracing: {spacing_m: 1}
realisations: {train: 400, validation: 100, test: 200, fading: motion}
link: {power_dbm: 20, noise_figure_db: 10, load: 1, decide_every_slot: true, rate: shannon,
       wideband: false}
tracking: {best_beam: true}
handover: {procedure: baseline, candidates: 3, margin_db: null}
observation: {speed: false}
reports: {sites: 8, period_ms: 80, filter_k: 4, filter_period_ms: 80, wide_beams: true}
reward: {outage_throughput: 1, failure_cost: 1000, ping_pong_cost: 300}
training: {discount: 0.96, rounds: 5}
a3: {offset_db: 2, hysteresis_db: 0, filter_k: 6, track_db: 0, realign_db: 25}
a3_sinr: {offset_db: 2, hysteresis_db: 0, filter_k: 4, track_db: 3, realign_db: 30, below_db: 1.5, return_db: 3}
a3_trend: {offset_db: 5, hysteresis_db: 0, filter_k: 2, track_db: 0, realign_db: 30, below_db: 1.5, trend: 0.25}
a3_map: {offset_db: 4, hysteresis_db: 0, filter_k: 4, track_db: 0, realign_db: 25, weight: 1, discount: 0.95}
a3_mro: {offset_db: 2, hysteresis_db: 0, filter_k: 4, track_db: -200, realign_db: 40, rounds: 16}
from_logs: {offset_db: 6, hysteresis_db: 0, filter_k: 2, track_db: -3, realign_db: 25}
cho: {offset_db: 2, hysteresis_db: 0, filter_k: 6, track_db: 0, realign_db: 25}
ltm: {offset_db: 3, hysteresis_db: 0, filter_k: 4, track_db: 0, realign_db: 25}
daps: &untuned {track_db: -10, realign_db: 10}
load_aware: *untuned
a3_in_turn: *untuned
a3_neighbours: *untuned
a3_promising: *untuned
