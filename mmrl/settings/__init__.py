"""Settings: their schema, and the YAML files and overrides that give them."""
