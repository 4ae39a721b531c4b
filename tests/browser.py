"""Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="it needs chromium on the PATH")


@contextmanager
def new_page(width=1600, local_name="localhost", **options):
    """It knows one name, for loopback, and no other."""
    names = f"MAP {local_name} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = [
        "--disable-background-networking",
        "--no-proxy-server",
        f"--host-resolver-rules={names}",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.set_default_timeout(90_000)
        yield page
        browser.close()
