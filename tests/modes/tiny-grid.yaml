format: 2
scene: {model: umi}
sites: {spacing_m: 100}
route: {speed_m_s: 25}
users: {duration_s: 3}
realisations: {train: 8, validation: 4, test: 4}
training: {decisions: 1000, rounds: 2}
from_logs: {walks: 4}
resources: {cpus: 1}
