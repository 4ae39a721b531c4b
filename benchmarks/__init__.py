"""Measurements of speed and accuracy. `make bench` runs them; docs/ has their results."""
