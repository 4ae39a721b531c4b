"""Benchmarks of time and memory. docs/checks.md has their results."""
