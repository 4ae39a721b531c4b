format: 2
extends: ../tiny-grid.yaml
scene: {seed: 1}
