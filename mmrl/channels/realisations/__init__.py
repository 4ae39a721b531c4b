"""Obstacles and fading, applied to traced paths."""
