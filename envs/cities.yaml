# A suite of 64 streets under the rules of munich-3gpp. The test streets are in Florence and in
# generated towns, where no training street is. docs/streets.md describes it.
format: 2
extends: munich-3gpp
suite:
  train: [cities/munich-1, cities/etoile-1, cities/san-francisco-1, cities/munich-2,
          cities/etoile-2, cities/munich-3, cities/san-francisco-2, cities/etoile-3,
          cities/munich-4, cities/etoile-4, cities/san-francisco-3, cities/munich-5,
          cities/etoile-5, cities/munich-6, cities/san-francisco-4, cities/munich-7,
          # These are shorter, and most have few sites.
          cities/munich-10, cities/munich-11, cities/munich-12, cities/munich-13,
          cities/munich-14, cities/etoile-7, cities/etoile-8, cities/etoile-9, cities/etoile-10,
          cities/san-francisco-6, cities/san-francisco-7, cities/san-francisco-8,
          cities/san-francisco-9, cities/san-francisco-10]
  validation: [cities/munich-8, cities/munich-9, cities/etoile-6, cities/san-francisco-5]
  test: [cities/florence-1, cities/florence-2, cities/florence-3, cities/florence-4,
         cities/florence-5, cities/florence-6, cities/florence-7, cities/florence-8,
         cities/florence-9, cities/florence-10, cities/florence-11, cities/florence-12,
         cities/florence-13, cities/florence-14, cities/florence-15, cities/town-1, cities/town-2,
         cities/town-3, cities/town-4, cities/town-5, cities/town-6, cities/town-7, cities/town-8,
         cities/town-9, cities/town-10, cities/town-11, cities/town-12, cities/town-13,
         cities/town-14, cities/town-15]
scene:
  wall_thickness_m: 0.5
tracing:
  search_m: 4
realisations:  # on each street
  train: 80
  validation: 25
  test: 60
observation:
  view: local
  averages: true
# These rules are tuned on the validation streets. The others are those of munich-3gpp.
a3: {offset_db: 7, hysteresis_db: 0, filter_k: 0, track_db: -3, realign_db: 25}
a3_sinr: {offset_db: 1, hysteresis_db: 0, filter_k: 0, track_db: 3, realign_db: 30, below_db: 1.5, return_db: 10, realign_below_db: 0}
a3_trend: {offset_db: 8, hysteresis_db: 0, filter_k: 0, track_db: -3, realign_db: 30, below_db: 3, return_db: 6, realign_below_db: 0, trend: 1, quick_trend: 0.25}
a3_mro: {offset_db: -2, hysteresis_db: 0, filter_k: 1, track_db: 0, realign_db: 25, rounds: 16}
a3_map: {offset_db: 2, hysteresis_db: 0, filter_k: 1, track_db: 3, realign_db: 20, weight: 2, discount: 0.9}
from_logs: {offset_db: 11, hysteresis_db: 0, filter_k: 0, track_db: 3, realign_db: 20, weight: 2}
# These two are for 20 users, and are not tuned for these streets under the default link.
interference_aware: {margin: 0.2, per_db: 0.05, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
learned_gain: {margin: 0.2, per_db: 0.015, urgent: 6, realign_db: 20, width: 2, sidelobes: 0.01}
