"""policy.zip, for a policy that ONNX cannot hold.

It has what the learner saved, and the actions that the policy took on the test set. With those, the
report and the export can measure the policy without running any of its code. For a predictor it
also has the beams that it named there, and what was counted of its predictions. If the policy
chooses candidates, it has those too.
"""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmrl.methods.policy import Foreseen, Policy, for_each_street
from mmrl.methods.walk import Walks, actions_in, candidates_in, replaying
from mmrl.runtime.storage.files import Location

_ACTIONS, _FORESEEN, _SAVED = "test_actions.npy", "test_predictions", "checkpoint"
_CANDIDATES = "test_candidates/{}.npy"


def write_archive(file: Path, saved: Path, streets: Sequence[Walks]) -> None:
    """From the test walks of each street. Nothing is dated, so equal policies have equal bytes."""
    arrays = {_ACTIONS: _actions_on(streets)} if streets else {}
    for number, walks in enumerate(streets):
        arrays |= {f"{_FORESEEN}/{number}/{k}.npy": one for k, one in _foreseen_in(walks).items()}
        if (candidates := candidates_in(walks)) is not None:
            arrays[_CANDIDATES.format(number)] = candidates
    with zipfile.ZipFile(file, "w") as archive:
        for path, array in arrays.items():
            np.save(data := io.BytesIO(), array)
            archive.writestr(zipfile.ZipInfo(path), data.getvalue(), zipfile.ZIP_DEFLATED)
        for one in sorted(filter(Path.is_file, saved.rglob("*"))):
            name = zipfile.ZipInfo(f"{_SAVED}/{one.relative_to(saved).as_posix()}")
            archive.writestr(name, one.read_bytes(), zipfile.ZIP_DEFLATED)


def _actions_on(streets: Sequence[Walks]) -> np.ndarray:
    each = [actions_in(walks.log) for walks in streets]
    slots = max(taken.shape[1] for taken in each)
    actions = np.array([np.pad(taken, ((0, 0), (0, slots - taken.shape[1]))) for taken in each])
    actions = actions[0] if len(actions) == 1 else actions
    return actions.astype(np.int16 if actions.max() < 2**15 else np.int32)


def _foreseen_in(walks: Walks) -> dict[str, np.ndarray]:
    """Of the predicted beams, only those of sites that served in the walk are kept."""
    changes, counts, _ = walks.foreseen
    if "predicted_beams" not in changes:
        return counts
    sites, aims = walks.log["site"], changes["predicted_beams"]
    served = (sites[:, :, None] == np.arange(aims.shape[2])).any(axis=1)
    aims = np.where(served[:, None, :, None], aims, -1).astype(aims.dtype)
    return counts | {"aims": aims, "report_cost": np.array([changes["report_cost"]])}


def unpack_saved(file: Location, scratch: Path) -> Path:
    """Returns the folder for the learner's `load`."""
    zipfile.ZipFile(io.BytesIO(file.read_bytes())).extractall(scratch)
    (scratch / _SAVED).mkdir(exist_ok=True)
    return scratch / _SAVED


def recorded_policy(file: Location, make_before_break: bool, node: str) -> Policy:
    """It is right only on the test set, and under the settings, that it was recorded on."""
    archive = zipfile.ZipFile(io.BytesIO(file.read_bytes()))

    def array(name: str) -> np.ndarray:
        return np.load(io.BytesIO(archive.read(name)))

    def on_street(taken: np.ndarray, street: int) -> Policy:
        def foresees(_: object, count: int) -> Foreseen:
            names = (one for one in archive.namelist() if one.startswith(f"{_FORESEEN}/{street}/"))
            found = {Path(name).stem: array(name)[:count] for name in names}
            if "aims" not in found:
                return Foreseen({}, found)
            cost = float(found.pop("report_cost")[0])
            return Foreseen({"predicted_beams": found.pop("aims"), "report_cost": cost}, found)

        chosen = _CANDIDATES.format(street)
        policy = replaying(taken, array(chosen) if chosen in archive.namelist() else None)
        return policy._replace(make_before_break=make_before_break, node=node, foresees=foresees)

    if (actions := array(_ACTIONS)).ndim == 2:
        return on_street(actions, 0)
    policy = for_each_street(lambda one: on_street(actions[one.street_number], one.street_number))
    return policy._replace(make_before_break=make_before_break)
