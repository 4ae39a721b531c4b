"""A trained policy, packed for use without mmrl."""
