import json
import subprocess
from urllib.request import urlopen

from tests.commands import call, environment, free_port


def test_the_ui_serves_the_runs(trained):
    port = free_port()
    command = ["mmrl", "ui", "--port", str(port)]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as server:
        try:
            assert f"http://127.0.0.1:{port}/#/experiments/" in server.stderr.readline()
            address = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/get?run_id={trained['run_id']}"
            with urlopen(address, timeout=120) as answer:
                assert json.load(answer)["run"]["info"]["status"] == "FINISHED"
            assert "is in use" in call(*command[1:]).stderr
        finally:
            server.terminate()
    assert server.returncode == 0
