import inspect
import os
import shutil
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings as hypothesis_settings

from mmrl.channels.dataset.build import build_dataset
from mmrl.runtime.compute.cluster import need_ray, ray_scope
from mmrl.runtime.garbage import collect_garbage_seldom
from mmrl.settings.load import load_settings
from tests.commands import ROOT, in_this_process
from tests.worlds import PROACTIVE

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")
collect_garbage_seldom()
if "PYTEST_XDIST_WORKER" in os.environ:  # on a new machine, both would write Ray's token at once
    os.environ.setdefault("RAY_AUTH_TOKEN", os.urandom(16).hex())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` has two processes. Tests that share a costly fixture go to the same one."""
    for item in items:
        shares = {"trained", "swept", "tuned"} & set(item.fixturenames)
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("shared" if shares else item.path.stem))
        if "ray" not in item.fixturenames and not item.get_closest_marker("slow"):
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory):
    """One MMRL_HOME for the tests of this process, so that the canyon is traced once."""
    for variable in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
        os.environ.pop(variable, None)
    folder = tmp_path_factory.mktemp("home") / "with a space"
    os.environ["MMRL_HOME"] = str(folder)
    return folder


@pytest.fixture(autouse=True)
def short_stacks(monkeypatch):
    """Each of RLlib's connectors looks up the source of every frame, only to see its caller's
    arguments. Under pytest that takes seconds. Ray's workers run without this."""
    monkeypatch.setattr(inspect, "stack", _stack)


def _stack(context=1, whole=inspect.stack):
    caller = sys._getframe(1)
    if caller.f_globals["__name__"] == "ray.rllib.connectors.connector_v2":
        return {1: SimpleNamespace(frame=caller.f_back)}
    return whole(context)[1:]


@pytest.fixture(autouse=True)
def own_modules(tmp_path_factory, monkeypatch):
    """A test's own modules are forgotten after it, since another test may use their names."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before, folder = set(sys.modules), str(tmp_path_factory.getbasetemp())
    yield
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(folder):
            del sys.modules[name]


@pytest.fixture(scope="session")
def ray():
    """One Ray for the tests of this process. One CPU means one worker to load the libraries."""
    with ray_scope():
        need_ray(cpus=1)
        yield


@pytest.fixture(scope="session")
def canyon():
    return load_settings("canyon")


@pytest.fixture(scope="session")
def dataset(ray, canyon):
    return build_dataset(canyon)


@pytest.fixture(scope="session")
def trained(dataset):
    import mmrl

    return mmrl.train("canyon")


@pytest.fixture(scope="session")
def swept(dataset):
    import mmrl

    params = {"reward.lambda": [0, 100], "tracking.neighbourhood_deg": [10]}
    return mmrl.run_sweep("canyon", params, seeds=2, name="<b>λ</b> 'sweep'/1")


@pytest.fixture
def mlflow_client():
    from mmrl.runtime.tracking.store import Store

    return Store().client


@pytest.fixture(scope="session")
def tuned(dataset):
    import mmrl

    params = {"a3.offset_db": [3, 30], "reports.filter_k": [2, 4]}
    return mmrl.run_sweep("canyon", params, overrides={**PROACTIVE, "training.algorithm": "a3"})


@pytest.fixture
def trials_here(dataset, monkeypatch):
    """Runs a study's trials and tests in this process, for tests of what happens around them.
    Each of Tune's workers takes ten seconds to start; the tests of sweeps do start them."""
    in_this_process(monkeypatch)


@pytest.fixture
def no_figures(monkeypatch):
    """Reports are written without their figures, which take seconds to draw."""
    for name in ("drawings_of", "walk_drawings", "conditions_drawings"):
        monkeypatch.setattr(f"mmrl.report.sweep.page.{name}", lambda _: [])
    monkeypatch.setattr("mmrl.report.comparison._Page._each_drawing", lambda _: [])


@pytest.fixture
def own(dataset, tmp_path, monkeypatch):
    """A user's working directory, with the examples in it."""
    for example in ROOT.glob("examples/my_*.py"):
        shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
