"""What a researcher runs: trainings, comparisons, sweeps and the study, and their results."""
