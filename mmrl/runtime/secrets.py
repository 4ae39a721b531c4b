"""Keeping passwords and tokens out of what we print and store."""

import os
import re

_SECRET_NAME = re.compile("PASSWORD|SECRET|TOKEN$")
_URL_PASSWORD = re.compile(r"(://[^\s/:@]*:)\S*@|(password=)[^\s&]+")
_SHORTEST = 6  # a shorter value, such as "true", would blank ordinary words


def redact(text: str) -> str:
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name) and len(value) >= _SHORTEST:
            text = text.replace(value, "***")
    return _URL_PASSWORD.sub(lambda found: f"{found[1]}***@" if found[1] else "password=***", text)
