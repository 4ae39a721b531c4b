"""Fetching a box from the Overpass API, within the public servers' rules of use."""

import os
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import requests
from platformdirs import user_cache_path

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import atomic_write, digest
from mmrl.runtime.storage.text import xml_root

MAX_KM2 = 25
_URL = "https://overpass-api.de/api/interpreter"
_TIMEOUT_S = 180  # the server's default, as is its limit on memory
_TRIES, _PAUSE_S, _LONGEST_PAUSE_S = 3, 30, 300
_KEPT_S = 24 * 3600
_BUSY = (429, 504)  # no slot free for this address; no room on the server

Box = tuple[float, float, float, float]  # west, south, east, north


def parse_box(text: str) -> Box:
    try:
        west, south, east, north = map(float, text.replace(",", " ").split())
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return west, south, east, north
    except ValueError:
        pass
    raise UserError(f"--bbox is {text}. Give west,south,east,north in degrees: 24.9,60.1,25.0,60.2")


def fetch(box: Box) -> Path:
    """An OSM XML file. One that is less than a day old is not fetched again."""
    west, south, east, north = box
    km2 = (east - west) * (north - south) * 111.2**2 * np.cos(np.radians((south + north) / 2))
    if km2 > MAX_KM2:
        raise UserError(
            f"--bbox covers {km2:,.0f} km², and the limit for Overpass is {MAX_KM2}. Give a "
            "smaller box, or download an extract and pass it with --map."
        )
    url = os.environ.get("OVERPASS_URL") or _URL
    wanted = 'wr[building];wr["building:part"];wr[man_made=bridge];way[highway];'
    query = f"[timeout:{_TIMEOUT_S}][bbox:{south},{west},{north},{east}];({wanted});(._;>;);out;"
    file = user_cache_path("mmrl") / "overpass" / f"{digest([url, query])}.osm"
    if not file.exists() or time.time() - file.stat().st_mtime > _KEPT_S:
        say(f"Fetching the map from {url}")
        with atomic_write(file) as scratch:
            scratch.write_bytes(_ask(url, query))
    return file


def _ask(url: str, query: str) -> bytes:
    headers = {"User-Agent": f"mmrl/{version('mmrl')}"}
    for tries_left in reversed(range(_TRIES)):
        try:
            answer = requests.post(url, {"data": query}, headers=headers, timeout=_TIMEOUT_S + 30)
        except requests.RequestException as error:
            raise UserError(
                f"Cannot reach Overpass at {url} ({type(error).__name__}). Check the network, "
                "name another server in OVERPASS_URL, or pass a file with --map."
            ) from None
        asked = answer.headers.get("Retry-After", "")
        pause_s = int(asked) if asked.isdigit() else _PAUSE_S
        if answer.status_code not in _BUSY or not tries_left or pause_s > _LONGEST_PAUSE_S:
            break
        say(f"Overpass is busy (status {answer.status_code}). Trying again in {pause_s} s.")
        time.sleep(pause_s)
    text = answer.content.decode(errors="replace")
    # A query that runs out of time or memory still has status 200, and says so at its end.
    remark = text[-2000:].partition("<remark>")[2].partition("</remark>")[0].strip()
    if not answer.ok or xml_root(text) != "osm" or "error" in remark or "</osm>" not in text[-99:]:
        raise UserError(
            f"Overpass gave no whole map (status {answer.status_code}). {remark} Try later, with "
            "a smaller --bbox, or with another server in OVERPASS_URL."
        )
    return answer.content
