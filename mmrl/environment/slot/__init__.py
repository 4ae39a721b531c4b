"""One slot, compiled: move, measure, decide, execute, carry. `play.py` puts them in order.

docs/model.md states the rules in words. Sites count from 0 here, so action j trains on site j - 1,
and action sites + 1 stays. SNRs are ratios, not dB.
"""
