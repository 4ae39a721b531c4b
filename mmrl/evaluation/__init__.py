"""Policies, baselines and the exact optimum, measured on the same realisations."""
