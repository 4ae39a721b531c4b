"""policy.zip, for a policy that ONNX cannot hold.

It has what the learner saved, and the actions that the policy took on the test set. With those, the
report and the export can measure the policy without running any of its code.
"""

import io
import zipfile
from pathlib import Path

import numpy as np

from mmrl.methods.policy import Policy, for_each_street
from mmrl.storage.files import Location

_ACTIONS, _SAVED = "test_actions.npy", "checkpoint"


def write_archive(file: Path, saved: Path, actions: np.ndarray) -> None:
    """`actions` is [streets, walks, most positions]. Nothing is dated, so equal policies have equal
    bytes."""
    actions = actions[0] if len(actions) == 1 else actions
    np.save(
        recorded := io.BytesIO(), actions.astype(np.int16 if actions.max() < 2**15 else np.int32)
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_ACTIONS), recorded.getvalue(), zipfile.ZIP_DEFLATED)
        for one in sorted(filter(Path.is_file, saved.rglob("*"))):
            name = zipfile.ZipInfo(f"{_SAVED}/{one.relative_to(saved).as_posix()}")
            archive.writestr(name, one.read_bytes(), zipfile.ZIP_DEFLATED)


def unpack_saved(file: Location, scratch: Path) -> Path:
    """Returns the folder for the learner's `load`."""
    zipfile.ZipFile(io.BytesIO(file.read_bytes())).extractall(scratch)
    (scratch / _SAVED).mkdir(exist_ok=True)
    return scratch / _SAVED


def recorded_policy(file: Location, make_before_break: bool, node: str) -> Policy:
    """It is right only on the test set, and under the settings, that it was recorded on."""
    recorded = zipfile.ZipFile(io.BytesIO(file.read_bytes())).read(_ACTIONS)
    actions = np.load(io.BytesIO(recorded)).clip(0).astype(int)

    def replaying(taken: np.ndarray) -> Policy:
        def decide(walkers: np.ndarray, walks: np.ndarray) -> np.ndarray:
            return taken[walks, walkers["position"]]

        return Policy(
            lambda _: decide, make_before_break=make_before_break, listed=0, node=node, peeks=True
        )

    if actions.ndim == 2:
        return replaying(actions)
    policy = for_each_street(lambda street: replaying(actions[street.street_number]))
    return policy._replace(make_before_break=make_before_break)
