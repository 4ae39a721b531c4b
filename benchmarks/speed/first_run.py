"""`mmrl demo` as on a new machine: nothing is traced, and no kernel is compiled."""

import os
import tempfile
from unittest import mock

from benchmarks.shared.timing import new_home, run_mmrl


def measure():
    results = {}
    for name, flags in (("quick", ["--quick"]), ("demo", [])):
        with (
            new_home() as home,
            tempfile.TemporaryDirectory() as kernels,
            mock.patch.dict(os.environ, XDG_CACHE_HOME=kernels),
        ):
            ran = run_mmrl(home, "demo", *flags)
        results[name] = {"seconds": ran["seconds"], "score": ran["best"]["test"]["score"]["mean"]}
    return results
