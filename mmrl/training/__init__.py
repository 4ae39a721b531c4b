"""Learning a policy with RLlib. Checkpoints name the classes in `dqn`, `ppo` and `rllib`."""
