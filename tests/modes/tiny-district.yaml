format: 2
scene: {name: simple_street_canyon}
route:
  streets:
    - {width_m: 12, corners: [[-30, 0], [0, 0]]}
    - {width_m: 12, corners: [[0, 0], [15, 1], [30, 0]]}
    - {width_m: 4, corners: [[0, 0], [0, 6]]}
sites: {count: 3}
tracing: {rays: 10000, depth: 2, diffraction: false}
handover: {procedure: baseline}
users: {duration_s: 3}
realisations: {train: 8, validation: 4, test: 4}
training: {decisions: 1000, rounds: 2}
from_logs: {walks: 4}
resources: {cpus: 1}
