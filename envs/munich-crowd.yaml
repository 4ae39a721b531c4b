# munich-3gpp with 20 users, who share the sites and interfere with each other: see docs/users.md.
format: 1
extends: munich-3gpp
users:
  count: 20
realisations:
  train: 200
  validation: 40
  test: 100
observation:
  view: local
reward:  # only the logarithm of the throughput
  lambda: 0
  failure_cost: 0
  ping_pong_cost: 0
training:
  rounds: 2
