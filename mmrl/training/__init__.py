"""Learning a policy with RLlib."""
