"""Serving MLflow's UI on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

from mmrl.cli.first_page import first_page
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.home import logs_folder
from mmrl.runtime.tracking.connection import tracking_uri
from mmrl.runtime.tracking.store import Store


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def serve(port: int) -> dict[str, str]:
    store = Store()  # creates the store if need be, and ends the runs of killed processes
    page = first_page(store)
    if tracking_uri().startswith("http"):
        return {"mlflow": f"{tracking_uri().rstrip('/')}/{page}"}
    if _listening(port):
        raise UserError(f"Port {port} is in use. Choose another with --port.")
    server = subprocess.Popen(
        [
            sys.executable,
            "-m",
            "mlflow",
            "server",
            "--host=127.0.0.1",
            f"--port={port}",
            "--workers=1",
        ],
        cwd=logs_folder().parent,
        env={
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # a gigabyte of idle processes
            **os.environ,
            "MLFLOW_BACKEND_STORE_URI": tracking_uri(),
        },
    )
    with suppress(KeyboardInterrupt):
        while server.poll() is None and not _listening(port):
            time.sleep(0.2)
        if server.poll() is None:
            say(f"MLflow is at http://127.0.0.1:{port}/{page} (Ctrl-C to stop)")
        raise OSError(f"MLflow's server ended with status {server.wait()}")
    server.terminate()
    server.wait()
    return {}
