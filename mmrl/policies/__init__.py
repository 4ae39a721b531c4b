"""What can decide: the baselines, the optimum, stored policies and users' functions."""
