"""From channels that were traced or recorded elsewhere to an environment file."""
