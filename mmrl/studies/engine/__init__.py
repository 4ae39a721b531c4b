"""One study: it tunes, confirms, tests and writes one table. Start at `study.py`."""
