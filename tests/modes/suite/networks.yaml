format: 2
suite:
  train:
    - {env: ../tiny-3gpp.yaml, name: loud, link.power_dbm: 30, reports.period_ms: 40}
    - {env: ../tiny-grid.yaml}
    - {env: ../tiny-3gpp.yaml, name: phone, ue.panels: 4}
  validation:
    - {env: ../tiny-3gpp.yaml, name: quiet, link.load: 0}
  test:
    - {env: ../tiny-3gpp.yaml}
    - {env: ../tiny-grid.yaml, name: fr1, scene.frequency_ghz: 3.5}
realisations: {train: 8, validation: 4, test: 8}
training: {decisions: 1000, rounds: 2}
resources: {cpus: 1}
