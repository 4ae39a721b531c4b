"""The baselines that need no training, one to a file. `baselines.py` names them."""
