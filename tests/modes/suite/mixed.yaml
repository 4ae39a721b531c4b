format: 2
extends: ../tiny-3gpp.yaml
suite: {train: [../tiny-grid.yaml, east.yaml], validation: [west.yaml], test: [other-grid.yaml]}
users: {duration_s: 3}
