# 3GPP's network for the study of learned mobility at FR1: see docs/grids.md.
# "TR" is TR 38.744, table 5.1-1. What is marked "ours" is our choice, and is typical of 3GPP's
# evaluations. All else is the link of docs/3gpp.md.
format: 2
scene:
  model: uma  # TR
  frequency_ghz: 4  # TR
  line_of_sight: soft  # TR 38.901, 7.6.3.3
sites:
  count: 7  # TR, with wrap-around. 19 works too
  sectors: 3  # TR
  spacing_m: 500  # TR
  height_m: 25  # TR 38.901, table 7.2-1
route:
  drop: uniform  # TR 38.843, 6.3.1
  turn_deg: 45  # TR 38.843, 6.3.1
  turn_every_s: 5  # ours
  speed_m_s: 8.3  # 30 km/h, the lowest of TR's 30 to 120
link:
  bandwidth_mhz: 20  # TR
  power_dbm: 44  # ours
  noise_figure_db: 9  # TR 38.901, table 7.8-1
  load: 1  # ours: every cell always sends
array: {rows: 8, columns: 4}  # ours
# Ours: nine beams across the sector, with the tilt of TR 38.901, table 7.8-1.
codebook: {step_deg: 12, azimuth_deg: [-48, 48], elevation_deg: [-12, -12]}
tracking:
  neighbourhood_deg: 96  # ours: tracking tries them all
reports:
  period_ms: 40  # TR
handover:
  procedure: baseline
  preparation_ms: 40  # TR 38.744, 5.5.1
  execution_ms: 40  # the same
  training_fraction: 0.01  # ours: 10 µs for each beam
monitoring:
  beam_failure_ms: 0  # as in TR 36.839, a link fails only when T310 runs out
# The reference of TR 38.744, 5.3.1. It is not tuned: `mmrl compare` does that.
a3: {offset_db: 2, hysteresis_db: 0, time_to_trigger_ms: 320, filter_k: 4}
