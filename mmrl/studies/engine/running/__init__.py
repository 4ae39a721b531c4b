"""Getting trials done: from another sweep, or on Ray Tune, in time, and in MLflow."""
