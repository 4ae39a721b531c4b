"""Ray tracing of the static scene. The only package that imports Sionna."""
