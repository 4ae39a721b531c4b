"""A DeepMIMO 4 scenario: a folder with params.json, and a file for each quantity of each pair of
a transmitter and a set of receivers."""

import itertools
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from mmrl.channels.dataset.tables import XYZ
from mmrl.importers.channels.matrices import Matrix
from mmrl.importers.channels.paths.angles import from_deepmimo
from mmrl.importers.channels.paths.paths import MOST_PATHS, Paths, paths_table
from mmrl.importers.geodata.features import polygons
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress, say
from mmrl.runtime.storage.text import parse_json, read_text
from mmrl.settings.sections.place import MAX_SITES

PARAMS = "params.json"
MOST_RECEIVERS = 10_000_000
_JSON_MB = 200
_NEEDED = ("power", "phase", "aod_az", "aod_el")
_OPTIONAL = ("delay", "aoa_az", "aoa_el", "inter")
_NEAR_M = 150  # of the route, the buildings that are kept
_AODT = re.compile("(?i)aerial|aodt")
Transmitter = tuple[int, int]  # its set, and its number in that


class Scenario:
    """`receivers` [n, 3] are those of all sets, one set after another."""

    def __init__(self, folder: Path) -> None:
        self.folder, file = folder, folder / PARAMS
        params = parse_json(read_text(file, _JSON_MB), file)
        try:
            self.frequency_ghz = float(params["rt_params"]["frequency"]) / 1e9
            sets = sorted(params["txrx_sets"].values(), key=lambda one: int(one["id"]))
            counts = {int(one["id"]): int(one["num_points"]) for one in sets if one["is_tx"]}
            self._sets = [int(one["id"]) for one in sets if one["is_rx"] and not one["is_tx"]]
            self._is_aodt = bool(_AODT.search(str(params["rt_params"].get("raytracer_name"))))
            scenes = int(params.get("scene", {}).get("num_scenes", 1))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise UserError(
                f"{file} is not DeepMIMO 4's: it lacks or garbles {error}. Convert an older "
                "scenario with the deepmimo package."
            ) from None
        if scenes > 1:
            raise UserError(f"{folder} has {scenes} scenes over time. Give a static scenario.")
        if not self._sets or not 1 <= sum(counts.values()) <= MAX_SITES:
            raise UserError(f"{file} needs a set of receivers, and 1 to {MAX_SITES} transmitters.")
        self.transmitters = [(one, i) for one, count in counts.items() for i in range(count)]
        positions = [self._matrix("rx_pos", self.transmitters[0], one) for one in self._sets]
        self._starts = np.cumsum([0, *(sum(one.shape[:1]) for one in positions)])
        if self._starts[-1] > MOST_RECEIVERS:
            raise UserError(f"{folder} has over {MOST_RECEIVERS:,} receivers. Use a part of it.")
        self.receivers = np.vstack([_positions(one) for one in positions])

    def _file(self, name: str, transmitter: Transmitter, receivers: int) -> Path:
        """The one that exists, if any does."""
        stem = f"{name}_t{transmitter[0]:03}_tx{transmitter[1]:03}_r{receivers:03}"
        files = [self.folder / f"{stem}.{kind}" for kind in ("npz", "npy", "mat")]
        return next(filter(Path.exists, files), files[0])

    def _matrix(self, name: str, transmitter: Transmitter, receivers: int) -> Matrix:
        if not (file := self._file(name, transmitter, receivers)).exists():
            raise UserError(f"{file} is missing. Copy or download the whole scenario.")
        return Matrix(file, name)

    def _power(self, transmitter: Transmitter, receivers: int, count: int) -> Matrix:
        power = self._matrix("power", transmitter, receivers)
        if len(power.shape) != 2 or power.shape[0] != count:
            raise UserError(
                f"{power.path} has the shape {power.shape}. It should have a row of paths for each "
                f"of {count:,} receivers, between single antennas."
            )
        return power

    def _pairs(self) -> list[tuple[int, int, range]]:
        """Each site, with each set of receivers and their indices."""
        spans = itertools.starmap(range, itertools.pairwise(self._starts))
        sets = list(zip(self._sets, spans, strict=True))
        return [(site, *one) for site in range(len(self.transmitters)) for one in sets]

    def reached(self) -> np.ndarray:
        """Whether each receiver has a path."""
        reached = np.zeros(len(self.receivers), bool)
        for site, receivers, span in self._pairs():
            if (power := self._power(self.transmitters[site], receivers, len(span))).shape[1]:
                strongest = power.rows(np.arange(len(span)), first_only=True)
                reached[span.start : span.stop] |= np.isfinite(strongest)
        return reached

    def paths(self, chosen: np.ndarray, route: shapely.LineString) -> Paths:
        """Those to the chosen receivers, whose indices ascend."""
        points, parts = self.receivers[chosen], []
        spots = [
            _positions(self._matrix("tx_pos", one, self._sets[0]))[0] for one in self.transmitters
        ]
        with progress("Reading paths", len(self._pairs())) as advance:
            for site, receivers, span in self._pairs():
                if len(point := np.flatnonzero((chosen >= span.start) & (chosen < span.stop))):
                    power = self._power(self.transmitters[site], receivers, len(span))
                    if len(chosen) * len(spots) * power.shape[1] > MOST_PATHS:
                        raise UserError(
                            f"The route meets over {MOST_PATHS:,} paths. Shorten it with --length."
                        )
                    read = self._read(site, receivers, power, chosen[point] - span.start)
                    self._check_receivers(
                        site, receivers, chosen[point] - span.start, points[point]
                    )
                    parts.append(_table(read, points, point, site, spots[site]))
                advance(1)
        sites = [
            {"name": "t{:03}_tx{:03}".format(*one), **dict(zip(XYZ, spot.tolist(), strict=True))}
            for one, spot in zip(self.transmitters, spots, strict=True)
        ]
        table = from_deepmimo(pa.concat_tables(parts), self._is_aodt, self.folder)
        return Paths(points, sites, table, self._buildings(route), self.frequency_ghz)

    def _check_receivers(
        self, site: int, receivers: int, rows: np.ndarray, points: np.ndarray
    ) -> None:
        """The converter from AODT lists the receivers anew for each transmitter."""
        if site and (file := self._file("rx_pos", self.transmitters[site], receivers)).exists():
            own = Matrix(file, "rx_pos")
            fits = own.shape[1:] == (3,) and own.shape[0] > rows.max()
            if not (fits and np.allclose(own.rows(rows), points, rtol=0, atol=0.01)):
                raise UserError(
                    f"{file} has other receivers than the first transmitter has. Convert the "
                    "scenario with the same receivers, in one order, for all transmitters."
                )

    def _read(
        self, site: int, receivers: int, power: Matrix, rows: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each quantity [rows, paths]; and `inter_pos` [rows, paths, interactions, 3], if any."""
        transmitter, read = self.transmitters[site], {"power": power.rows(rows)}
        for name in (*_NEEDED[1:], *_OPTIONAL, "inter_pos"):
            if name not in _NEEDED and not self._file(name, transmitter, receivers).exists():
                continue
            matrix = self._matrix(name, transmitter, receivers)
            rest = (*matrix.shape[2:3], 3) if name == "inter_pos" else ()
            if matrix.shape != power.shape + rest:
                raise UserError(
                    f"{matrix.path} has the shape {matrix.shape}, which does not fit the "
                    f"{power.shape} of {power.path.name}. Copy the scenario again."
                )
            read[name] = matrix.rows(rows)
            broken = np.isfinite(read["power"]) & ~np.isfinite(read[name]) if name in _NEEDED else 0
            if np.any(broken):
                row, path = np.argwhere(broken)[0]
                raise UserError(f"{matrix.path}, row {rows[row]}: path {path} has only a power.")
        if (amplified := (read["power"] > 0).any(axis=1)).any():
            raise UserError(
                f"{power.path}, row {rows[amplified.argmax()]}: a power is above 0. Give it in "
                "dBW, for 1 W sent."
            )
        return read

    def _buildings(self, route: shapely.LineString) -> tuple[tuple[shapely.Polygon, float], ...]:
        """DeepMIMO keeps hulls, and one that covers the route cannot be a true outline."""
        if not (file := self.folder / "objects.json").exists():
            return ()
        with suppress(UserError, LookupError, TypeError, ValueError, StopIteration):
            matrix = Matrix(next(self.folder.glob("vertices.*")), "vertices")
            corners, found = _positions(matrix), []
            near = route.convex_hull.buffer(_NEAR_M)
            for one in parse_json(read_text(file, _JSON_MB), file):
                points = corners[[i for face in one["face_vertex_idxs"] for i in face]]
                hull = shapely.multipoints(points[:, :2]).convex_hull
                if one["label"] == "buildings" and hull.intersects(near):
                    found += [(part, float(np.ptp(points[:, 2]))) for part in polygons(hull)]
            return tuple(one for one in found if not one[0].intersects(route))
        say(f"Note: the buildings in {file} cannot be read, so obstacles may stand anywhere.")
        return ()


def _positions(matrix: Matrix) -> np.ndarray:
    if matrix.shape[-1:] != (3,) or len(matrix.shape) > 2 or 0 in matrix.shape:
        raise UserError(f"{matrix.path} has the shape {matrix.shape}. Give rows of x, y and z.")
    positions = matrix.rows(np.arange(matrix.shape[0])).reshape(-1, 3)
    if not (finite := np.isfinite(positions).all(axis=1)).all():
        raise UserError(f"{matrix.path}, row {finite.argmin()}: the position is not a number.")
    return positions


def _table(
    read: dict[str, Any], points: np.ndarray, point: np.ndarray, site: int, spot: np.ndarray
) -> pa.Table:
    exists = np.isfinite(read["power"])
    of = {name: values[exists] for name, values in read.items()}
    point = point[np.nonzero(exists)[0]]
    of = dict.fromkeys(_OPTIONAL, np.full(len(point), np.nan)) | of
    gain = 10 ** (of["power"] / 20) * np.exp(1j * np.radians(of["phase"]))
    reals = {
        "gain_re": gain.real,
        "gain_im": gain.imag,
        "delay_s": of["delay"],
        "departure_azimuth_deg": of["aod_az"],
        "departure_elevation_deg": of["aod_el"],  # as stored, until `from_deepmimo` turns them
        "arrival_azimuth_deg": of["aoa_az"],
        "arrival_elevation_deg": of["aoa_el"],
    }
    between = of.get("inter_pos", np.empty((len(point), 0, 3)))
    starts = np.broadcast_to(spot, (len(point), 1, 3))
    vertices = np.concatenate([starts, between, points[point, None]], axis=1)
    used = np.isfinite(vertices).all(axis=2)
    # A path that bounces at unknown points has no known way. `inter` is 0 for a direct one.
    used[(used.sum(axis=1) == 2) & (of["inter"] > 0) | ("inter_pos" not in of)] = False
    sites = np.full(len(point), site)
    return paths_table(points, sites, point, reals, used.sum(axis=1), vertices[used])
