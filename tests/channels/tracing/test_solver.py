import numpy as np
import pytest

from mmrl.channels.tracing import paths, solver
from mmrl.channels.tracing.city import City
from mmrl.settings.sections.place import Scene, Tracing

pytestmark = pytest.mark.slow

SITE = np.array([-57.3, -70.3, 6])
USERS = np.linspace([-70, -86, 1.5], [-48, 5, 1.5], 50)


@pytest.fixture(scope="module")
def delays_ns():
    city = City(Scene(name="munich"))

    def trace(users, in_packets=True):
        found = paths.solve(city, SITE, users, Tracing(rays=20_000), in_packets)
        valid = found.valid.numpy()[:, 0]
        return [
            np.sort(tau[some]) * 1e9
            for tau, some in zip(found.tau.numpy()[:, 0], valid, strict=True)
        ]

    return trace


@pytest.mark.long
def test_no_path_is_lost_to_batching_or_a_full_buffer(delays_ns, monkeypatch):
    alone = sum(len(delays_ns(user[None])[0]) for user in USERS[::7])

    def lost():
        return 1 - sum(map(len, delays_ns(USERS)[::7])) / alone

    monkeypatch.setattr(paths, "_FIRST_BUFFER", 20_000)
    assert abs(lost()) < 0.002
    monkeypatch.setattr(solver, "HASH_SLOTS", 100_000)
    assert lost() > 0.02  # so the fault can be seen here


def test_packets_find_the_paths_that_sionna_finds(delays_ns):
    pairs = list(zip(delays_ns(USERS), delays_ns(USERS, in_packets=False), strict=True))
    assert sum(len(ours) for ours, _ in pairs) > 1000
    same = [len(a) == len(b) and np.allclose(a, b, atol=0.01) for a, b in pairs]
    assert np.mean(same) >= 0.9  # where two candidates still collide, the order decides
