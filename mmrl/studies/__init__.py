"""The engine of a study, and the commands that are presets of it."""
