format: 2
scene: {model: umi}
sites:
  positions: [{x: 0, y: 0, facing_deg: 30}, {x: 90, y: 0, facing_deg: 30}]
route: {speed_m_s: 25, indoors: 0.3, in_cars: 0.3}
users: {duration_s: 3}
realisations: {train: 2, validation: 2, test: 4}
