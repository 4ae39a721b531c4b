"""PostgreSQL, an S3 server and MLflow, on the hub of the test network."""

import secrets
import shutil
import socket
from contextlib import contextmanager
from pathlib import Path

import boto3

from tests.cluster.machines import HUB, Process, sh
from tests.commands import ROOT

SECRETS = {
    name: secrets.token_hex(16)
    for name in (
        "RAY_AUTH_TOKEN",
        "AWS_SECRET_ACCESS_KEY",
        "MLFLOW_TRACKING_PASSWORD",
        "PGPASSWORD",
    )
}
VARIABLES = {
    **SECRETS,
    "AWS_ACCESS_KEY_ID": "mmrl",
    "AWS_ENDPOINT_URL": f"http://{HUB}:9000",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "MLFLOW_TRACKING_URI": f"http://{HUB}:5000",
    "MLFLOW_TRACKING_USERNAME": "admin",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "RAY_USAGE_STATS_ENABLED": "0",
    "no_proxy": "*",
}
NAME = "mlflow.example.org"  # the browser resolves it to loopback
DATABASE = "postgresql://mlflow@127.0.0.1/postgres"


def answers(port, host=HUB):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


class Services:
    """VARIABLES must be in the environment."""

    def __init__(self, folder):
        self._folder = folder
        self.postgres = self._start_postgres()
        self._moto = Process(["moto_server", "-H", HUB, "-p", "9000"], folder, {})
        self._moto.until(lambda: answers(9000))
        self.s3 = boto3.Session().client("s3")
        self.s3.create_bucket(Bucket="lab")
        # Versions tell how often each file was written.
        self.s3.put_bucket_versioning(Bucket="lab", VersioningConfiguration={"Status": "Enabled"})
        self.start_mlflow()

    def _start_postgres(self):
        tools = sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1]
        user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
        data, password = self._folder / "postgres", self._folder / "password"
        data.mkdir()
        shutil.chown(data, "postgres")
        password.write_text(SECRETS["PGPASSWORD"])
        create = [tools / "initdb", "-U", "mlflow", "-E", "UTF8", "-A", "scram-sha-256"]
        Process([*user, *create, f"--pwfile={password}", data], self._folder, {}, "/").finish()
        server = Process([*user, tools / "postgres", "-D", data, "-k", data], self._folder, {}, "/")
        server.until(lambda: "ready to accept" in server.output)
        return server

    def start_mlflow(self):
        arguments = [DATABASE, "s3://lab/mlflow", f"{HUB}:5000,{NAME}:5000", "--workers=1"]
        script = ROOT / "cluster" / "mlflow-server.sh"
        self.mlflow = Process([script, *arguments], self._folder, {}, self._folder)
        self.mlflow.until(lambda: answers(5000))

    @contextmanager
    def s3_refusing(self):
        """Moto keeps its objects in memory, so it stays up, and is only moved out of reach."""
        rule = ["priority", "1", "ipproto", "tcp", "dport", "9000", "prohibit"]
        sh("ip", "rule", "add", *rule)
        sh("ip", "rule", "add", "priority", "2", "table", "local")
        sh("ip", "rule", "delete", "priority", "0")
        try:
            assert not answers(9000)
            yield
        finally:
            sh("ip", "rule", "delete", *rule)

    def keys(self, home):
        prefix = home.removeprefix("s3://lab/") + "/"
        found = self.s3.list_objects_v2(Bucket="lab", Prefix=prefix).get("Contents", [])
        return [one["Key"].removeprefix(prefix) for one in found]

    def writes(self, home):
        """How many times each file below an s3:// home was written."""
        prefix, counts = home.removeprefix("s3://lab/") + "/", {}
        for page in self.s3.get_paginator("list_object_versions").paginate(
            Bucket="lab", Prefix=prefix
        ):
            for version in page.get("Versions", []):
                key = version["Key"].removeprefix(prefix)
                counts[key] = counts.get(key, 0) + 1
        return counts

    def database_dump(self):
        return sh("pg_dump", DATABASE)

    def stop(self):
        for process in (self.mlflow, self._moto, self.postgres):
            process.kill()
