"""Predictors, which are fitted on logs, measured on what they predict, and played with `a3`."""
