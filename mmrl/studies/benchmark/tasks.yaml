# The benchmark's tasks. None of them ever changes: a change is a new version, and the old one stays.
# `Task` in tasks.py says what each key means.

- name: paper-v2
  title: The paper's problem
  env: munich
  rules: {training: {decisions: 160000}}  # a decision is due only when the link is weak
  measure: score
  zero: &baseline_1 {method: multi-connectivity, meaning: the paper's first baseline}
  one: &optimum {method: optimum, meaning: "the best actions, knowing the whole walk"}
  fingerprint: "d53b14ef2411"

- &grid
  name: 3gpp-fr1-v2
  title: 3GPP's grid at 4 GHz
  env: 3gpp-fr1
  rules: {policy: {runs_on: ue}, training: &slots {slots: 2400000}}
  measure: outage_share
  zero: &a3 {method: a3, meaning: tuned A3}
  one: &bound {method: optimum, meaning: "a bound that knows the whole drive, and never fails"}
  in_overall: true
  fingerprint: "e8284974ca56"

- <<: *grid
  name: 3gpp-fr2-v2
  title: 3GPP's grid at 30 GHz
  env: 3gpp-fr2
  fingerprint: "061c5a9a87bd"

- name: unseen-streets-v2
  title: Unseen streets
  env: cities
  rules:
    policy: {runs_on: ue, knows: nothing}
    realisations: {train: 40, test: 20}
    training: *slots
  measure: outage_share
  zero: *a3
  one: &with_map
    method: a3-map
    meaning: A3 with the location and a radio map
    rules: {policy: {knows: street}}
  in_overall: true
  fingerprint: "85e538aad064"

- name: logs-v2
  title: A district from its logs
  env: munich-district
  rules:
    users: {count: 1}
    policy: {runs_on: ue, knows: logs}
    realisations: {validation: 200, test: 800}
    from_logs: {walks: 100}
    prediction: {walks: 100}
    reward: {lambda: 100}
    training: *slots
  measure: outage_share
  zero: *a3
  one: *with_map
  fingerprint: "e542f4c747f5"

- name: phone-v2
  title: A real phone
  env: munich-phone
  rules:
    policy: {runs_on: ue}
    realisations: {validation: 50, test: 200}
    training: {<<: *slots, decisions: null}
  measure: rate_mbit_s  # listening costs air time, and hardly changes the outage
  zero: *a3
  one: &all_beams
    method: a3
    meaning: A3 that hears all the phone's beams at once
    rules: {ue: {listening: free}}
  in_overall: true
  fingerprint: "0d97f80d2606"

- name: many-users-v2
  title: 100 users in a district
  env: munich-district
  rules:
    users: {duration_s: 10}
    policy: {runs_on: network}
    realisations: {validation: 2, test: 20}
    training: *slots
  measure: user_throughput_geomean
  zero: *a3
  one:
    method: channel-search
    meaning: a search that knows the true channels
    rules: {channel_search: {margin: 0.1, per_db: 0.03, urgent: 6, realign_db: 20}}
  fingerprint: "f23fe903774f"

- name: offsets-v2
  title: An xApp's offsets
  env: 3gpp-fr1
  rules:
    users: {count: 60}
    route: {drop: hot_spots}
    realisations: {train: 10, validation: 3, test: 20}
    training: {<<: *slots, rounds: 3}
    # The trigger is the network's. It is A3's best on the validation set of this network.
    a3: &trigger {offset_db: 2.5, hysteresis_db: 0, time_to_trigger_ms: 0, filter_k: 0,
                  wait_for_link: false, track_db: 0, realign_db: 25}
    a3_mro: *trigger
    a3_mlb: *trigger
    learned_offsets: *trigger
  measure: outage_share
  zero: {method: a3, meaning: one offset for all pairs of cells}
  one:  # with this trigger, neither a radio map nor conditional handover has less outage
    method: a3
    meaning: the same trigger with instant handovers
    rules: {handover: {procedure: instant}, a3: {preparation_ms: 0, t310_ms: 0}}
  only_xapps_and: [a3, a3-mro]
  fingerprint: "82a524ff8e4f"

# Version 1. All but the paper's problem have Shannon's rate, and an outage under 1 bit/s/Hz.

- &v1
  name: paper-v1
  title: The paper's problem
  env: munich
  rules: {training: {decisions: 160000}}
  measure: rate_mbit_s
  zero: *baseline_1
  one: *optimum
  tuned_by: objective
  tuning_decisions: null
  starts_from_defaults: false
  fingerprint: d53b14ef2411

- <<: *v1
  name: failing-handovers-v1
  title: Handovers that can fail
  env: munich-3gpp-v1
  rules: {policy: {runs_on: ue}, training: {decisions: 640000}}
  measure: outage_share
  zero: *a3
  one: *bound
  fingerprint: a4ed4d7aa82e

- &unseen_v1
  <<: *v1
  name: unseen-streets-v1
  title: Unseen streets
  env: cities-v1
  rules: {policy: {runs_on: ue, knows: nothing}, training: {decisions: 1000000}}
  measure: outage_share
  zero: *a3
  one: *with_map
  fingerprint: d21e9b60caf2

- <<: *unseen_v1
  name: logs-v1
  title: A street from 20 logged drives
  rules:
    policy: {runs_on: ue, knows: logs}
    from_logs: {walks: 20}
    prediction: {walks: 20}
    training: {decisions: 1000000}
  fingerprint: a70706d3a88b

- <<: *v1
  name: phone-v1
  title: A real phone
  env: munich-phone-v1
  rules: {policy: {runs_on: ue}, training: {decisions: 800000}}
  measure: outage_share
  zero: *a3
  one: *all_beams
  fingerprint: 431ee7a734eb

- <<: *v1
  name: many-users-v1
  title: Many users
  env: munich-crowd-v1
  rules: {policy: {runs_on: network}, training: {decisions: 400000}}
  measure: user_throughput_geomean
  tuned_by: null
  zero: *a3
  one: {method: channel-search, meaning: a search that knows the true channels}
  fingerprint: 45653d6930bc
