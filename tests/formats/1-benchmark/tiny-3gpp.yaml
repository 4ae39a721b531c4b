# The task that benchmark.json was measured on, with the values that were the defaults then.
format: 2
extends: ../../modes/tiny-3gpp.yaml
link: {rate: shannon}
reports: {filter_k: 4, filter_period_ms: 80}
reward: {outage_throughput: 1, failure_cost: 0, ping_pong_cost: 0}
handover: {messages_wait: false, t310_loses_command: true, t304_ms: 0, recovery_ms: 200, due_offset_db: null}
monitoring: {out_of_sync_ms: 0, in_sync_ms: 0, beam_failure_ms: 0}
a3_trend: &untuned {track_db: -10, realign_db: 10}
a3: *untuned
