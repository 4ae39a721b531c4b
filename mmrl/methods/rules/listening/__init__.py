"""Rules that hand over as `a3` does, and choose where a phone listens."""
