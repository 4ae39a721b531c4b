format: 1
scene: {name: simple_street_canyon, frequency_ghz: 39}
route: {waypoints: [[-20, 0], [20, 0]], speed_m_s: 25, interval_s: 0.02}
sites: {count: 3}
tracing: {rays: 10000, depth: 1, diffraction: false, spacing_m: 2}
obstacles: {density_per_m2: 0.03}
realisations: {train: 8, validation: 4, test: 4, fading: motion}
link: {decide_every_slot: true, load: 1}
handover: {procedure: baseline}
reports: {sites: 3}
training: {decisions: 4000, rounds: 1, hidden: 4}
resources: {cpus: 1}
