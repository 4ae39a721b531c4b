"""`ray up cluster/aws.yaml`, through Ray's own launcher, against moto and a stand-in for SSH."""

import json
import re
import shlex
import sys
from pathlib import Path

import boto3
import pytest

from tests.cluster.machines import Process
from tests.cluster.services import answers
from tests.commands import ROOT

PORT, REGION = 9001, "eu-west-1"
BUCKET = {
    "MMRL_HOME": "s3://bucket/mmrl",
    "AWS_ACCESS_KEY_ID": "only-for-the-bucket",
    "AWS_SECRET_ACCESS_KEY": "its-secret",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:1",
    "RAY_AUTH_TOKEN": "of-another-recipe",
}
# The launcher waits half a minute for a new role to spread through AWS.
RAY = "import time; time.sleep = lambda _: None; from ray.scripts.scripts import main; main()"
WHO = """
import json, boto3, os
from mmrl.runtime.storage.s3 import _client
s3, keys = _client(is_patient=True), boto3.Session().get_credentials()
print(json.dumps({
    "bucket": [s3._request_signer._credentials.access_key, s3.meta.endpoint_url],
    "autoscaler": [keys and keys.access_key, os.environ.get("AWS_ENDPOINT_URL")],
    "ray": [os.environ.get("RAY_AUTH_MODE"), os.environ.get("RAY_AUTH_TOKEN")],
}))
"""


def program(file, line):
    file.write_text(f'#!/bin/sh\nexec {line} "$@"\n')
    file.chmod(0o755)


def image_variables():
    lines = re.findall(r"^ENV (.*)", (ROOT / "docker/Dockerfile").read_text(), re.MULTILINE)
    return " ".join(lines).split()


@pytest.fixture
def aws(folder, tmp_path):
    policies = {"MOTO_IAM_LOAD_MANAGED_POLICIES": "true"}
    moto = Process(["moto_server", "-H", "127.0.0.1", "-p", PORT], folder, policies)
    moto.until(lambda: answers(PORT, "127.0.0.1"))
    for name in ("bin", "node", "laptop/.config/mmrl"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("ssh", "rsync"):
        stand_in = Path(__file__).with_name("stand_in.py")
        program(tmp_path / "bin" / name, shlex.join([sys.executable, str(stand_in), name]))
    text = "".join(f"{key}={value}\n" for key, value in BUCKET.items())
    (tmp_path / "laptop/.config/mmrl/cluster.env").write_text(text)
    yield {
        "PATH": f"{tmp_path}/bin:/usr/bin:/bin",
        "HOME": str(tmp_path / "laptop"),
        "TMPDIR": str(tmp_path),
        "STAND_IN": str(tmp_path / "node"),
        "IMAGE_VARIABLES": json.dumps(image_variables()),
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{PORT}",
        "AWS_ACCESS_KEY_ID": "the-users-own",
        "AWS_SECRET_ACCESS_KEY": "secret",
        "AWS_EC2_METADATA_DISABLED": "true",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_TOKEN": None,
        "no_proxy": "*",
    }
    moto.kill()


def instances(aws):
    keys = {"aws_access_key_id": "any", "aws_secret_access_key": "any"}
    ec2 = boto3.resource("ec2", REGION, endpoint_url=aws["AWS_ENDPOINT_URL"], **keys)
    return sorted((one.instance_type, one.state["Name"]) for one in ec2.instances.all())


def test_up_a_worker_and_down(aws, folder, tmp_path):
    def python(*arguments, **variables):
        return Process([sys.executable, "-c", *arguments], folder, aws | variables).finish()

    python(RAY, "up", "--yes", "cluster/aws.yaml")
    assert instances(aws) == [("m6i.large", "running")]
    node = tmp_path / "node"
    sent = (node / "commands.jsonl").read_text()
    for name in ("mmrl.env", ".ray/auth_token"):
        assert f"{name}:/home/mmrl/{name} " in sent
    assert "pip install" not in sent
    assert "its-secret" not in sent
    assert (node / "auth_token").read_text() == (tmp_path / "laptop/.ray/auth_token").read_text()

    # What Ray, and so the autoscaler and mmrl, find in their variables on each kind of node.
    config = json.loads((node / "ray_bootstrap_config.yaml").read_text())
    program(tmp_path / "bin" / "ray", shlex.join([sys.executable, "-c", WHO]))
    bare = dict.fromkeys(BUCKET) | {"HOME": str(node)}
    for kind in ("head", "worker"):
        start = config[f"{kind}_start_ray_commands"][-1].replace("/opt/mmrl", str(ROOT))
        assert json.loads(Process(["bash", "-c", start], folder, aws | bare).finish()) == {
            "bucket": [BUCKET["AWS_ACCESS_KEY_ID"], BUCKET["AWS_ENDPOINT_URL"]],
            "autoscaler": [None, None],
            "ray": ["token", None],
        }

    launch = f"""
from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
provider = AWSNodeProvider({config["provider"]!r}, "mmrl")
worker = {config["available_node_types"]["worker"]["node_config"]!r}
provider.create_node(worker, {{"ray-node-type": "worker", "ray-node-name": "worker"}}, 1)
"""
    python(launch)
    assert instances(aws) == [("c6i.2xlarge", "running"), ("m6i.large", "running")]
    python(RAY, "down", "--yes", "cluster/aws.yaml")
    assert {state for _, state in instances(aws)} == {"terminated"}
