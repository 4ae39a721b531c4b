"""Which trials a sweep tries next."""
