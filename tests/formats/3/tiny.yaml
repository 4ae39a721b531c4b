format: 2
scene: {name: simple_street_canyon}
route: {waypoints: [[-10, 0], [10, 0]], speed_m_s: 25}
sites: {count: 2}
tracing: {rays: 10000, depth: 1, diffraction: false}
realisations: {train: 2, validation: 2, test: 2}
handover: {procedure: baseline}
resources: {cpus: 1}
