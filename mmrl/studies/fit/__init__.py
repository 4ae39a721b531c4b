"""`mmrl fit`: the A3 that best explains the handovers in a log."""
