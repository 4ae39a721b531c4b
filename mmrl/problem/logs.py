"""Logs: what a phone measured along some walks. They hold no location."""

import io
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.home import home
from mmrl.settings.channels_file import unpack_channels
from mmrl.settings.load import flatten, show, values_of
from mmrl.settings.logs_file import CELLS, LEARNED_FROM
from mmrl.settings.migrations import LOGS
from mmrl.settings.rsrp import noise_dbm
from mmrl.settings.scene_file import stored_scene
from mmrl.settings.schema import Settings
from mmrl.simulation.beam_levels import beam_levels_db, report_slots
from mmrl.simulation.reports import errors_of, report_every
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import SNR_FLOOR_DB

LEAST_REPORTS = 10  # of a walk to learn from
_OF_THE_LEVELS = (
    *("scene.frequency_ghz", "array.", "codebook.", "reports.wide_", "link.power_dbm"),
    *("link.noise_", "link.bandwidth_mhz", "link.load", "link.oxygen", "link.wideband"),
)
_KEYS = "from_logs.walks", "from_logs.folder"


class Logged(NamedTuple):
    """One walk, [reports, sites] each. A site that was not heard has -40."""

    levels_db: np.ndarray  # unfiltered and over the noise, as in the state
    sinrs_db: np.ndarray


class Heard(NamedTuple):
    """The truth of one walk at each report, and how it is measured."""

    beams_db: np.ndarray  # [reports, sites, beams], over the noise
    interference_db: np.ndarray  # [reports, sites]: a level less this is an SINR
    errors_db: np.ndarray  # [reports, sites]; -inf for a site that is not measured

    def measured_db(self, levels_db: np.ndarray) -> np.ndarray:
        """Of true levels [reports, sites, ...], with NaN for what is not heard."""
        measured_db = (levels_db.T + self.errors_db.T).T
        return np.where(measured_db >= HEARD_DB, measured_db, np.nan)


def heard_on(street: Simulator, row: int) -> Heard:
    """It is what the simulator's reports hold. Without reports, every site is measured."""
    settings, slots, noise = (
        street.settings,
        report_slots(street, row),
        street.world.interference_factor,
    )
    errors_db = errors_of(settings, street.split, row, street.slots, street.sites)[slots]
    locations = street.tracks.locations_at(np.full_like(slots, row), slots)
    far = street.nearest_sites[locations, settings.reports.sites or street.sites :]
    np.put_along_axis(errors_db, far, -np.inf, 1)
    interference_db = 10 * np.log10(noise[row, slots]) if len(noise) else np.zeros(errors_db.shape)
    return Heard(beam_levels_db(street, street.measured_on(), row), interference_db, errors_db)


def training_walks(settings: Settings, dataset: Dataset, count: int) -> Simulator:
    """Return at least so many walks of a street's training set. Each of many users has one, and
    meets the steady interference that a single user would."""
    channels = dataset.split("train", -(-count // settings.users.count))
    return Simulator(settings, dataset.trace(), channels, "train", dataset)


def report_spacing_s(settings: Settings) -> float:
    return report_every(settings) * settings.route.interval_s


def too_few_walks(settings: Settings, recorded: int | None = None) -> str | None:
    """Says so if they are. A folder of logs must be read to know how many it has `recorded`."""
    count, stored = values_of(settings, _KEYS).values()
    has = recorded if stored else settings.realisations.train * settings.users.count
    if has is None or has >= count:
        return None
    where = "from_logs.folder" if stored else "the training set"
    return f"from_logs.walks is {count}, but {where} has only {has}. Lower it, or give more walks."


def logs_of(settings: Settings, dataset: Dataset) -> list[Logged]:
    """Those that the section `from_logs` asks for."""
    count, stored = values_of(settings, _KEYS).values()
    walks = _read(stored, settings, dataset) if stored else []
    if lack := too_few_walks(settings, len(walks)):
        raise UserError(lack)
    if not stored:
        street = training_walks(settings, dataset, count)
        walks = [_logged(heard_on(street, row)) for row in range(count)]
    for number, walk in enumerate(walks := walks[:count]):
        if len(walk.levels_db) < LEAST_REPORTS:
            raise UserError(
                f"The logged walk {number} has {len(walk.levels_db)} reports, which is too short "
                f"to learn a street from. Each needs {LEAST_REPORTS}. Give longer walks, or lower "
                "reports.period_ms."
            )
    return walks


def _logged(heard: Heard) -> Logged:
    levels_db = heard.measured_db(heard.beams_db.max(axis=2))
    return _with_floor(levels_db, levels_db - heard.interference_db)


def _with_floor(*columns_db: np.ndarray) -> Logged:
    return Logged(*(np.fmax(one, SNR_FLOOR_DB).astype(np.float32) for one in columns_db))


def _read(reference: str, settings: Settings, dataset: Dataset) -> list[Logged]:
    if not (file := stored_scene(home(), reference)).exists():
        raise UserError(
            f"{home()} does not have the logs {reference}. Set from_logs.folder to the folder that "
            "`mmrl record` wrote."
        )
    record, files = unpack_channels(file)
    notes, cells = LOGS.migrated(record["logs"], record["logs"]["format"]), settings.sites.cells
    if settings.scene.channels:
        cells = len(dataset.site_records()) * settings.sites.sectors
    if (notes["sites"], notes["cells"]) != (dataset.site_records(), cells):
        raise UserError(
            f"from_logs.folder has logs of other cells: the {notes['cells']} of "
            f"{notes['environment']} are not the {cells} of {settings.name}. Record this street."
        )
    now = flatten(settings)
    for key, was in notes["settings"].items():
        if key.startswith(_OF_THE_LEVELS) and key in now and show(was) != show(now[key]):
            raise UserError(
                f"from_logs.folder was recorded with {key}={show(was)}, which is now "
                f"{show(now[key])}, so its levels are not this street's. Record it again."
            )
    if notes["split"] != "train" and notes["dataset"] == dataset.name:
        raise UserError(
            f"from_logs.folder has the {notes['split']} set, on which the method is judged. Record "
            "with --split train."
        )
    table = pq.read_table(io.BytesIO(files[CELLS]))
    walk, time_s, cell, rsrp_dbm, sinr_db = (table[name].to_numpy() for name in LEARNED_FROM)
    level_db = sinr_db if (noise := noise_dbm(settings)) is None else rsrp_dbm - noise
    walks = []
    for rows in (np.flatnonzero(walk == one) for one in np.unique(walk)):
        times_s, report = np.unique(time_s[rows], return_inverse=True)
        columns_db = np.full((2, len(times_s), cells), np.nan)
        columns_db[:, report, cell[rows].astype(int) - 1] = level_db[rows], sinr_db[rows]
        wanted_s = np.arange(times_s[0], times_s[-1] + 1e-6, report_spacing_s(settings))
        walks.append(_with_floor(*columns_db[:, np.searchsorted(times_s, wanted_s + 1e-6) - 1]))
    return walks
