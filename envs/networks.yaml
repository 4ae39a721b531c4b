# The mix of networks that `pretrained` learned on: see docs/anywhere.md.
# The values of the training and validation networks were drawn at random. The test networks are in
# a city of their own, or have a model, a spacing or a route that no other one has.
format: 2
suite:
  train:
    - {env: 3gpp-fr1, name: uma-1, scene.seed: 1, scene.frequency_ghz: 3.5, sites.spacing_m: 300,
       link.power_dbm: 30, route.speed_m_s: 8.3, link.load: 0.1, reports.period_ms: 80,
       reports.noise_db: 1, monitoring.t310_ms: 2000}
    - {env: 3gpp-fr1, name: uma-2, scene.seed: 2, scene.frequency_ghz: 2.6, sites.spacing_m: 600,
       link.power_dbm: 44, route.speed_m_s: 16.7, link.load: 0.3, reports.period_ms: 20,
       reports.noise_db: 2, handover.preparation_ms: 60, handover.execution_ms: 40,
       array.columns: 1, codebook.azimuth_deg: [0, 0], monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: uma-3, scene.seed: 3, scene.frequency_ghz: 0.8, sites.spacing_m: 300,
       link.power_dbm: 44, route.speed_m_s: 1.4, link.load: 0.6, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 100, handover.execution_ms: 80}
    - {env: 3gpp-fr1, name: uma-4, scene.seed: 4, scene.frequency_ghz: 0.8, sites.spacing_m: 750,
       link.power_dbm: 49, route.speed_m_s: 25, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 60, handover.execution_ms: 40,
       monitoring.t310_ms: 500, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: uma-5, scene.seed: 5, scene.frequency_ghz: 1.8, sites.spacing_m: 500,
       link.power_dbm: 49, route.speed_m_s: 16.7, link.load: 1, reports.period_ms: 200,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20,
       monitoring.t310_ms: 2000}
    - {env: 3gpp-fr1, name: uma-6, scene.seed: 6, scene.frequency_ghz: 0.8, sites.spacing_m: 300,
       link.power_dbm: 49, route.speed_m_s: 8.3, link.load: 1, reports.period_ms: 120,
       reports.noise_db: 1, handover.preparation_ms: 80, handover.execution_ms: 60,
       monitoring.t310_ms: 200, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: uma-7, scene.seed: 7, scene.frequency_ghz: 4, sites.spacing_m: 600,
       link.power_dbm: 49, route.speed_m_s: 33.3, link.load: 0.1, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 80, handover.execution_ms: 60,
       monitoring.t310_ms: 200}
    - {env: 3gpp-fr1, name: uma-8, scene.seed: 8, scene.frequency_ghz: 1.8, sites.spacing_m: 400,
       link.power_dbm: 44, route.speed_m_s: 8.3, link.load: 0, reports.period_ms: 40,
       reports.noise_db: 3, handover.preparation_ms: 100, handover.execution_ms: 80,
       monitoring.t310_ms: 200, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: uma-9, scene.seed: 9, scene.frequency_ghz: 1.8, sites.spacing_m: 400,
       link.power_dbm: 30, route.speed_m_s: 16.7, link.load: 0.3, reports.period_ms: 80,
       reports.noise_db: 0}
    - {env: 3gpp-fr1, name: uma-10, scene.seed: 10, scene.frequency_ghz: 0.8, sites.spacing_m: 400,
       link.power_dbm: 38, route.speed_m_s: 33.3, link.load: 0.1, reports.period_ms: 80,
       reports.noise_db: 2, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: uma-11, scene.seed: 11, scene.frequency_ghz: 1.8, sites.spacing_m: 600,
       link.power_dbm: 30, route.speed_m_s: 33.3, link.load: 0.6, reports.period_ms: 80,
       reports.noise_db: 3, monitoring.t310_ms: 500}
    - {env: 3gpp-fr1, name: uma-12, scene.seed: 12, scene.frequency_ghz: 4, sites.spacing_m: 300,
       link.power_dbm: 49, route.speed_m_s: 25, link.load: 0.6, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 100, handover.execution_ms: 80,
       monitoring.t310_ms: 500, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: umi-13, scene.seed: 13, scene.model: umi, scene.frequency_ghz: 2.1,
       sites.spacing_m: 250, sites.height_m: 10, link.power_dbm: 41, route.speed_m_s: 3,
       link.load: 1, reports.period_ms: 120, reports.noise_db: 1, handover.preparation_ms: 100,
       handover.execution_ms: 80}
    - {env: 3gpp-fr1, name: umi-14, scene.seed: 14, scene.model: umi, scene.frequency_ghz: 6,
       sites.spacing_m: 250, sites.height_m: 10, link.power_dbm: 24, route.speed_m_s: 16.7,
       link.load: 0.1, reports.period_ms: 40, reports.noise_db: 3, handover.preparation_ms: 60,
       handover.execution_ms: 40, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: umi-15, scene.seed: 15, scene.model: umi, scene.frequency_ghz: 2.1,
       sites.spacing_m: 180, sites.height_m: 10, link.power_dbm: 24, route.speed_m_s: 25,
       link.load: 0, reports.period_ms: 80, reports.noise_db: 3}
    - {env: 3gpp-fr1, name: umi-16, scene.seed: 16, scene.model: umi, scene.frequency_ghz: 6,
       sites.spacing_m: 200, sites.height_m: 10, link.power_dbm: 33, route.speed_m_s: 25,
       link.load: 1, reports.period_ms: 40, reports.noise_db: 0.5, monitoring.t310_ms: 200,
       array.columns: 1, codebook.azimuth_deg: [0, 0], monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: umi-17, scene.seed: 17, scene.model: umi, scene.frequency_ghz: 2.1,
       sites.spacing_m: 180, sites.height_m: 10, link.power_dbm: 41, route.speed_m_s: 16.7,
       link.load: 0.6, reports.period_ms: 80, reports.noise_db: 0.5, handover.preparation_ms: 80,
       handover.execution_ms: 60, monitoring.t310_ms: 2000}
    - {env: 3gpp-fr2, name: umi-18, scene.seed: 18, scene.frequency_ghz: 15, sites.spacing_m: 250,
       link.power_dbm: 40, route.speed_m_s: 16.7, link.load: 0.3, reports.period_ms: 80,
       reports.noise_db: 0.5}
    - {env: 3gpp-fr2, name: umi-19, scene.seed: 19, scene.frequency_ghz: 10, sites.spacing_m: 250,
       link.power_dbm: 40, route.speed_m_s: 1.4, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 1, monitoring.t310_ms: 2000}
    - {env: 3gpp-fr2, name: umi-20, scene.seed: 20, scene.frequency_ghz: 39, sites.spacing_m: 200,
       link.power_dbm: 25, route.speed_m_s: 3, link.load: 0.6, reports.period_ms: 200,
       reports.noise_db: 1, handover.preparation_ms: 60, handover.execution_ms: 40}
    - {env: 3gpp-fr2, name: umi-21, scene.seed: 21, scene.frequency_ghz: 39, sites.spacing_m: 250,
       link.power_dbm: 25, route.speed_m_s: 25, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 0, handover.preparation_ms: 60, handover.execution_ms: 40, ue.panels: 4,
       ue.orientation: route}
    - {env: 3gpp-fr2, name: umi-22, scene.seed: 22, scene.frequency_ghz: 39, sites.spacing_m: 200,
       link.power_dbm: 40, route.speed_m_s: 8.3, link.load: 1, reports.period_ms: 200,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20,
       monitoring.t310_ms: 200}
    - {env: 3gpp-fr2, name: umi-23, scene.seed: 23, scene.frequency_ghz: 30, sites.spacing_m: 180,
       link.power_dbm: 25, route.speed_m_s: 3, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 2}
    - {env: 3gpp-fr2, name: umi-24, scene.seed: 24, scene.frequency_ghz: 30, sites.spacing_m: 250,
       link.power_dbm: 25, route.speed_m_s: 1.4, link.load: 0.6, reports.period_ms: 20,
       reports.noise_db: 0.5, monitoring.t310_ms: 2000, ue.panels: 2, ue.orientation: route}
    - {env: 3gpp-fr2, name: umi-25, scene.seed: 25, scene.frequency_ghz: 39, sites.spacing_m: 180,
       link.power_dbm: 33, route.speed_m_s: 12.5, link.load: 0.6, reports.period_ms: 20,
       reports.noise_db: 0, handover.preparation_ms: 60, handover.execution_ms: 40,
       monitoring.t310_ms: 500}
    - {env: 3gpp-fr2, name: umi-26, scene.seed: 26, scene.frequency_ghz: 26, sites.spacing_m: 200,
       link.power_dbm: 40, route.speed_m_s: 1.4, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 1, monitoring.t310_ms: 500}
    - {env: cities/munich-1, link.power_dbm: 20, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 2, monitoring.t310_ms: 500}
    - {env: cities/etoile-1, link.power_dbm: 45, link.load: 0, reports.period_ms: 80,
       reports.noise_db: 2, handover.preparation_ms: 100, handover.execution_ms: 80, array.rows: 1,
       array.columns: 1, array.element: isotropic, codebook.azimuth_deg: [0, 0],
       codebook.elevation_deg: [0, 0], reports.wide_beams: false, monitoring.beam_failure_ms: 0}
    - {env: cities/san-francisco-1, link.power_dbm: 15, link.load: 0, reports.period_ms: 20,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20}
    - {env: cities/munich-2, link.power_dbm: 20, link.load: 1, reports.period_ms: 20,
       reports.noise_db: 3, handover.preparation_ms: 100, handover.execution_ms: 80, ue.panels: 3,
       ue.orientation: turning, route.speed_m_s: 1.4, ue.walk_s: 20}
    - {env: cities/etoile-2, link.power_dbm: 20, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 0}
    - {env: cities/munich-3, link.power_dbm: 20, link.load: 0.3, reports.period_ms: 20,
       reports.noise_db: 0.5, handover.preparation_ms: 100, handover.execution_ms: 80}
    - {env: cities/san-francisco-2, link.power_dbm: 35, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20,
       monitoring.t310_ms: 200, array.rows: 1, array.columns: 1, array.element: isotropic,
       codebook.azimuth_deg: [0, 0], codebook.elevation_deg: [0, 0], reports.wide_beams: false,
       monitoring.beam_failure_ms: 0}
    - {env: cities/etoile-3, link.power_dbm: 20, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 3, handover.preparation_ms: 60, handover.execution_ms: 40,
       monitoring.t310_ms: 500}
    - {env: cities/munich-4, link.power_dbm: 20, link.load: 0.3, reports.period_ms: 120,
       reports.noise_db: 0.5, handover.preparation_ms: 100, handover.execution_ms: 80}
    - {env: cities/etoile-4, link.power_dbm: 25, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 1, handover.preparation_ms: 80, handover.execution_ms: 60, ue.panels: 2,
       ue.orientation: route, route.speed_m_s: 1.4, ue.walk_s: 20}
    - {env: cities/san-francisco-3, link.power_dbm: 25, link.load: 0.3, reports.period_ms: 80,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20}
    - {env: cities/munich-5, link.power_dbm: 35, link.load: 0.3, reports.period_ms: 120,
       reports.noise_db: 2, handover.preparation_ms: 80, handover.execution_ms: 60,
       monitoring.t310_ms: 500, array.rows: 1, array.columns: 1, array.element: isotropic,
       codebook.azimuth_deg: [0, 0], codebook.elevation_deg: [0, 0], reports.wide_beams: false,
       monitoring.beam_failure_ms: 0}
    - {env: cities/etoile-5, link.power_dbm: 15, link.load: 1, reports.period_ms: 200,
       reports.noise_db: 2}
    - {env: cities/munich-6, link.power_dbm: 15, link.load: 1, reports.period_ms: 200,
       reports.noise_db: 1, monitoring.t310_ms: 2000}
    - {env: cities/san-francisco-4, link.power_dbm: 25, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 0, handover.preparation_ms: 20, handover.execution_ms: 20}
    - {env: cities/munich-7, link.power_dbm: 15, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 0.5, handover.preparation_ms: 20, handover.execution_ms: 20}
    - {env: cities/munich-10, link.power_dbm: 45, link.load: 1, reports.period_ms: 200,
       reports.noise_db: 0, handover.preparation_ms: 60, handover.execution_ms: 40,
       monitoring.t310_ms: 200, array.rows: 1, array.columns: 1, array.element: isotropic,
       codebook.azimuth_deg: [0, 0], codebook.elevation_deg: [0, 0], reports.wide_beams: false,
       monitoring.beam_failure_ms: 0}
    - {env: cities/munich-11, link.power_dbm: 25, link.load: 0.3, reports.period_ms: 20,
       reports.noise_db: 0, handover.preparation_ms: 100, handover.execution_ms: 80,
       monitoring.t310_ms: 200, scene.frequency_ghz: 3.5}
    - {env: cities/munich-12, link.power_dbm: 25, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 1, handover.preparation_ms: 100, handover.execution_ms: 80, ue.panels: 3,
       ue.orientation: turning, route.speed_m_s: 8.3, ue.walk_s: 20}
    - {env: cities/munich-13, link.power_dbm: 20, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 3, handover.preparation_ms: 80, handover.execution_ms: 60,
       route.speed_m_s: 3}
    - {env: cities/munich-14, link.power_dbm: 25, link.load: 0.3, reports.period_ms: 80,
       reports.noise_db: 1, handover.preparation_ms: 60, handover.execution_ms: 40}
    - {env: cities/etoile-7, link.power_dbm: 45, link.load: 1, reports.period_ms: 120,
       reports.noise_db: 2, handover.preparation_ms: 20, handover.execution_ms: 20, array.rows: 1,
       array.columns: 1, array.element: isotropic, codebook.azimuth_deg: [0, 0],
       codebook.elevation_deg: [0, 0], reports.wide_beams: false, monitoring.beam_failure_ms: 0}
    - {env: cities/etoile-8, link.power_dbm: 15, link.load: 0.3, reports.period_ms: 200,
       reports.noise_db: 0, scene.frequency_ghz: 3.5}
    - {env: cities/etoile-9, link.power_dbm: 20, link.load: 1, reports.period_ms: 80,
       reports.noise_db: 0.5}
    - {env: cities/etoile-10, link.power_dbm: 15, link.load: 1, reports.period_ms: 40,
       reports.noise_db: 2, handover.preparation_ms: 80, handover.execution_ms: 60}
    - {env: cities/san-francisco-6, link.power_dbm: 15, link.load: 0.3, reports.period_ms: 120,
       reports.noise_db: 2, handover.preparation_ms: 80, handover.execution_ms: 60,
       monitoring.t310_ms: 500, ue.panels: 2, ue.orientation: turning, route.speed_m_s: 8.3,
       ue.walk_s: 20}
    - {env: cities/san-francisco-7, link.power_dbm: 25, link.load: 0.3, reports.period_ms: 80,
       reports.noise_db: 2, handover.preparation_ms: 80, handover.execution_ms: 60}
    - {env: cities/san-francisco-8, link.power_dbm: 15, link.load: 0, reports.period_ms: 80,
       reports.noise_db: 0, handover.preparation_ms: 60, handover.execution_ms: 40,
       scene.frequency_ghz: 3.5}
    - {env: cities/san-francisco-9, link.power_dbm: 20, link.load: 0.3, reports.period_ms: 20,
       reports.noise_db: 1, handover.preparation_ms: 60, handover.execution_ms: 40,
       monitoring.t310_ms: 2000, route.speed_m_s: 3}
    - {env: cities/san-francisco-10, link.power_dbm: 35, link.load: 0.3, reports.period_ms: 200,
       reports.noise_db: 1}
    - {env: munich-district, name: munich-district-1, users.count: 1, route.walking: 0,
       link.load: 1, reports.period_ms: 80, reports.noise_db: 1, handover.preparation_ms: 60,
       handover.execution_ms: 40, monitoring.t310_ms: 200}
    - {env: munich-district, name: munich-district-2, users.count: 1, route.walking: 0.5,
       link.load: 1, reports.period_ms: 200, reports.noise_db: 0.5, handover.preparation_ms: 80,
       handover.execution_ms: 60}
  validation:
    - {env: 3gpp-fr1, name: uma-31, scene.seed: 31, scene.frequency_ghz: 1.8, sites.spacing_m: 300,
       link.power_dbm: 49, route.speed_m_s: 8.3, link.load: 0.6, reports.period_ms: 80,
       reports.noise_db: 0, handover.preparation_ms: 100, handover.execution_ms: 80}
    - {env: 3gpp-fr1, name: uma-32, scene.seed: 32, scene.frequency_ghz: 6, sites.spacing_m: 500,
       link.power_dbm: 30, route.speed_m_s: 12.5, link.load: 0, reports.period_ms: 40,
       reports.noise_db: 3, handover.preparation_ms: 100, handover.execution_ms: 80,
       array.columns: 1, codebook.azimuth_deg: [0, 0], monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr1, name: umi-33, scene.seed: 33, scene.model: umi, scene.frequency_ghz: 3.5,
       sites.spacing_m: 180, sites.height_m: 10, link.power_dbm: 33, route.speed_m_s: 1.4,
       link.load: 1, reports.period_ms: 20, reports.noise_db: 2, array.columns: 1,
       codebook.azimuth_deg: [0, 0], monitoring.beam_failure_ms: 0}
    - {env: 3gpp-fr2, name: umi-34, scene.seed: 34, scene.frequency_ghz: 39, sites.spacing_m: 200,
       link.power_dbm: 40, route.speed_m_s: 8.3, link.load: 1, reports.period_ms: 20,
       reports.noise_db: 0.5, handover.preparation_ms: 100, handover.execution_ms: 80}
    - {env: cities/munich-8}
    - {env: cities/munich-9, link.power_dbm: 40, link.load: 1, reports.period_ms: 20,
       reports.noise_db: 0.5, handover.preparation_ms: 80, handover.execution_ms: 60,
       monitoring.t310_ms: 200, array.rows: 1, array.columns: 1, array.element: isotropic,
       codebook.azimuth_deg: [0, 0], codebook.elevation_deg: [0, 0], reports.wide_beams: false,
       monitoring.beam_failure_ms: 0}
    - {env: cities/etoile-6, ue.panels: 4, ue.orientation: turning, route.speed_m_s: 3,
       ue.walk_s: 20}
    - {env: cities/san-francisco-5}
  test:
    - {env: cities/florence-1}
    - {env: cities/florence-2}
    - {env: cities/florence-3}
    - {env: cities/florence-4}
    - {env: cities/florence-5}
    - {env: cities/florence-6}
    - {env: cities/florence-district}
    - {env: 3gpp-fr1, name: rma, scene.model: rma, scene.seed: 41, scene.frequency_ghz: 0.7,
       sites.spacing_m: 1732, sites.height_m: 35, route.speed_m_s: 33.3,
       codebook.elevation_deg: [-6, -6], codebook.step_deg: 6}
    - {env: 3gpp-fr1, name: uma-1000m, scene.seed: 42, scene.frequency_ghz: 2,
       sites.spacing_m: 1000, route.speed_m_s: 16.7}
    - {env: 3gpp-fr2, name: umi-120m, scene.seed: 43, sites.spacing_m: 120}
    - {env: 3gpp-fr1, name: uma-200m-no-beams, scene.seed: 44, scene.frequency_ghz: 2,
       sites.spacing_m: 200, array.columns: 1, codebook.azimuth_deg: [0, 0],
       monitoring.beam_failure_ms: 0}
    - {env: munich-phone}
realisations: {train: 40, validation: 25, test: 100}  # on each network
training: {algorithm: a3-dqn, decisions: 2000000, rounds: 2, discount: 0.97}
a3_dqn: {track_db: -3}
