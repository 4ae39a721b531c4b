"""Playing policies on the same realisations, what is measured of a walk, and intervals."""
