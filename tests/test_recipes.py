"""The recipes that cannot be run here fit their schemas, and are safe by default."""

import os
import re
from importlib import import_module
from importlib.metadata import version

import jsonschema
import pytest
from ruamel.yaml import YAML

from tests.commands import ROOT, run

RECIPES = [*ROOT.glob("cluster/*"), *ROOT.glob("docker/[!.]*")]


def load(name):
    return list(YAML(typ="safe").load_all(ROOT / name))


@pytest.mark.parametrize(
    "command",
    [
        "hadolint docker/Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec docker/compose.yaml",
        "check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/ci.yaml",
        "check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff",
        "shellcheck .ci/run cluster/slurm.sbatch cluster/mlflow-server.sh cluster/aws-variables.sh",
        "shellcheck docker/try-in-chroot.sh tests/newest.sh",
    ],
)
def test_linters(command):
    result = run(*command.split(), cwd=ROOT)
    assert result.returncode == 0, result.stdout


def closed(schema):
    """Kubernetes drops a field that it does not know. Here that is an error."""
    if not isinstance(schema, dict):
        return schema
    more = {"additionalProperties": False} if "properties" in schema and "type" in schema else {}
    return {**more, **{key: closed(value) for key, value in schema.items()}}


@pytest.mark.skipif(
    "RAYJOB_CRD" not in os.environ, reason="set it to KubeRay's ray.io_rayjobs.yaml"
)
def test_the_rayjob_fits_kuberays_schema():
    versions = load(os.environ["RAYJOB_CRD"])[0]["spec"]["versions"]
    (schema,) = [
        closed(one["schema"]["openAPIV3Schema"]) for one in versions if one["name"] == "v1"
    ]
    job = load("cluster/rayjob.yaml")[0]
    jsonschema.validate(job, schema)
    job["spec"]["rayClusterSpec"]["authOption"] = {}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(job, schema)


def test_tokens_are_on_and_ports_stay_private():
    cluster = load("cluster/rayjob.yaml")[0]["spec"]["rayClusterSpec"]
    assert (cluster["authOptions"]["mode"], cluster["rayVersion"]) == ("token", version("ray"))
    services = load("docker/compose.yaml")[0]["services"]
    assert {services[name]["environment"]["RAY_AUTH_MODE"] for name in ("head", "worker")} == {
        "token"
    }
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert sorted(ports) == ["127.0.0.1:5000:5000", "127.0.0.1:8265:8265"]
    assert all("healthcheck" in service for service in services.values())


@pytest.mark.parametrize("file", RECIPES, ids=lambda file: file.name)
def test_no_recipe_holds_a_secret(file):
    assert not re.findall(r"(?:PASSWORD|TOKEN|SECRET_\w+)(?:=|: +)[^$\s]\S*", file.read_text())


def test_what_the_recipes_import_exists():
    texts = "\n".join(file.read_text() for file in RECIPES)
    imports = re.findall(r"from (mmrl[\w.]*) import (\w+)", texts)
    assert imports
    assert all(hasattr(import_module(module), name) for module, name in imports)
