"""Several methods, tuned, confirmed and tested alike in each of some conditions."""
