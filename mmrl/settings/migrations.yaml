# What the records and files of earlier formats mean. migrations.py reads it.
# Never change a value here: stored results rely on it, and so do the names of datasets and sweeps.
# A new setting goes under `keys`, with the value that gives the behaviour from before it existed.

# A record of format 1 left each of these settings out while it had this value.
keys:
  scene: {file: null, channels: null, levels: null, sample_s: null, credit: null,
          wall_thickness_m: null, scattering: 0, model: null, seed: 0, line_of_sight: soft,
          transition_m: 0, shadow_db: null, shared_shadow: 0, clusters: 7}
  route: {stop_every_m: null, stop_s: 10, acceleration_m_s2: 1.5, pace: null, streets: null,
          tracks: null, walking: 0.5, walk_m_s: 1.4, speed_spread: 0.3, stop_chance: 0.25,
          drop: null, turn_deg: 45, turn_every_s: 5, hot_spots: 7, hot_spot_m: 40,
          hot_spot_share: 0.6666666666666666, indoors: 0, in_cars: 0}
  sites: {sectors: 1, spacing_m: null}
  tracing: {spacing_m: null, search_m: null, retrace: 0}
  obstacles: {speed_m_s: 0}
  realisations: {fading: independent}
  link: {noise_figure_db: 0, load: 0, decide_every_slot: false, rate: shannon, oxygen: false,
         wideband: false}
  tracking: {best_beam: false}
  handover: {procedure: instant, preparation_ms: 40, execution_ms: 40, ltm_ms: 20, recovery_ms: 200,
             t304_ms: 0, messages_wait: false, t310_loses_command: true, due_offset_db: null,
             candidates: 3, margin_db: null, release_db: 3, interruption_ms: 0,
             make_before_break: false}
  monitoring: {out_of_sync_ms: 0, in_sync_ms: 0, beam_failure_ms: 0, beam_margin_db: 4,
               access_ms: 40, accesses: 10}
  reports: {filter_period_ms: null, wide_beams: false, wide_grid: [16, 4], speed_error: 0.2}
  reward: {handover_cost: 0, failure_cost: 0, ping_pong_cost: 0, message_cost: 0, prepared_cost: 0,
           function: null}
  observation: {view: route, neighbours: 4, averages: false, speed: false, function: null}
  policy: {knows: street}
  training: {params: {}, schedule: {}, slots: null}
  resources: {cpus_per_trial: 1}
  a3: &a3_keys {filter_k: null, wait_for_link: false}
  a3_sinr: &sinr_keys {<<: *a3_keys, return_db: 0, realign_below_db: -40}
  a3_trend: *sinr_keys
  ltm: {wait_for_link: false}
  cho: *a3_keys
  daps: *a3_keys
  a3_mro: *a3_keys
  a3_map: *a3_keys
  from_logs: {<<: *a3_keys, places: 3000}
  a3_in_turn: *a3_keys
  a3_neighbours: *a3_keys
  a3_promising: *a3_keys
  load_aware: *a3_keys

# The same for each entry of sites.positions.
site: {name: null, sectors_deg: []}

# It left each of these sections out while the rest of it had these values.
sections:
  monitoring: {q_out_db: -8, q_in_db: -6, n310: 1, n311: 1, t310_ms: 1000}
  reports: {sites: 0, period_ms: 100, noise_db: 2, filter_k: 4, air_time_ms: 5}
  users: {count: 1, duration_s: 10, grouped: 0.5, group_size: 5, group_m: 10, floor: 0.05}
  ue: {panels: [], rows: 2, columns: 4, element: tr38802, beams: 4, sector_deg: 120, hold: portrait,
       body_db: 30, orientation: route, turn_deg_s: 60, listening: bursts, burst_ms: 20,
       forget_ms: 1600, switch_db: 1, walk_s: null}
  xapp: {period_s: 5, episode_s: 300}
  observation: {}
  policy: {runs_on: both}
  prediction: {walks: 100, history: 8, cells_ahead_ms: 400, beams_ahead_ms: 0, beam_stride: 4,
               top_beams: 3}
  suite: {train: [], validation: [], test: []}
  a3: &a3 {offset_db: 3, hysteresis_db: 1, time_to_trigger_ms: 0, preparation_ms: 50, t310_ms: 1000,
           track_db: -10, realign_db: 10}
  cho: {<<: *a3, candidates: 3}
  daps: *a3
  ltm: {<<: *a3, filter_k: 0}
  a3_sinr: {<<: *a3, below_db: 5}
  a3_trend: {<<: *a3, below_db: 5, trend: 0.5, quick_trend: 0}
  a3_mro: {<<: *a3, step_db: 1, rounds: 8, ping_pong_weight: 0.25}
  a3_map: {<<: *a3, weight: 0.5, discount: 0.9}
  from_logs: {<<: *a3, walks: 20, folder: null, weight: 2, ahead_ms: 400, gain_db: 6}
  a3_in_turn: &in_turn {<<: *a3, every: 3, urgent_db: 20, turn_deg: 1000}
  a3_neighbours: {<<: *in_turn, near_deg: 35, favour: 16}
  a3_promising: {<<: *in_turn, halving_db: 3, rival_db: 6}
  load_aware: {<<: *a3, weight: 0.5}
  channel_search: &moves {margin: 0.2, per_db: 0.03, urgent: 0.5, realign_db: 40}
  interference_aware: &estimate {<<: *moves, latest: 0.3, width: 1.3, sidelobes: 0.03}
  learned_gain: *estimate
  greedy_track: {sag: 0.5}
  radio_map_ahead: {discount: 0.9}
  phone_dqn: {lasts_ms: 160}

# With instant handovers these do nothing. There they get the defaults of format 2, so that an old
# record of the paper's problem equals a new one.
instant:
  keys:
    handover: {recovery_ms: 260, t304_ms: 1000, messages_wait: true, t310_loses_command: false,
               due_offset_db: 2}
    monitoring: {out_of_sync_ms: 200, in_sync_ms: 100, beam_failure_ms: 100}
  sections:
    policy: {runs_on: auto}

# The built-in environments that a file of format 1 may extend, and that no longer ship.
environments:
  munich-3gpp-v0:
    <<: &first_link
      handover: {messages_wait: false, t310_loses_command: true, t304_ms: 0, recovery_ms: 200,
                 due_offset_db: null}
      monitoring: {out_of_sync_ms: 0, in_sync_ms: 0, beam_failure_ms: 0}
      policy: {runs_on: both}
      a3: {offset_db: 1}
      a3_sinr: {offset_db: 0, below_db: 0, return_db: 0}
      a3_trend: {<<: [*a3, *a3_keys], below_db: 5, realign_below_db: -40, trend: 0.5}
      a3_mro: {offset_db: 3}
      from_logs: {<<: [*a3, *a3_keys]}
      cho: {offset_db: 1}
      ltm: {offset_db: 1, filter_k: 6}
    extends: munich-3gpp-v1
  munich-crowd-v0:
    <<: *first_link
    extends: munich-crowd-v1
    a3: {}
    a3_sinr: {return_db: 0}
    load_aware: {filter_k: 4, weight: 0.05}
    interference_aware: {margin: 0.2}
  cities-v0:
    <<: *first_link
    extends: cities-v1
    suite:
      train: [cities/munich-1, cities/etoile-1, cities/san-francisco-1, cities/munich-2,
              cities/etoile-2, cities/munich-3, cities/san-francisco-2, cities/etoile-3,
              cities/munich-4, cities/etoile-4, cities/san-francisco-3, cities/munich-5,
              cities/etoile-5, cities/munich-6, cities/san-francisco-4, cities/munich-7]
    observation: {averages: false}
    a3: {offset_db: 3}
    a3_sinr: {track_db: -3, realign_db: 30, return_db: 0, realign_below_db: -40}
    a3_mro: {offset_db: 2}
    a3_map: {offset_db: 4, filter_k: 2, weight: 1.5}
