"""What a log says beside its levels: the serving cell, its SINR, and where the user was."""

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.recording import Beam, Findings

_YES, _NO = {"true", "yes", "1", "y", "t"}, {"false", "no", "0", "n", "f", ""}
_MOMENT = ["recording", "time_s"]
_MOSTLY = 0.95


def serving_samples(
    layout: Layout, links: list[Link], samples: pd.DataFrame, beams: list[Beam], findings: Findings
) -> pd.DataFrame:
    """Return those of the `samples` that are of the serving cell, if the log tells."""
    numbers: dict = {}
    cells = np.array([numbers.setdefault(cell, len(numbers)) for cell, _ in beams], int)
    samples, column = samples.assign(cell=cells[samples.beam]), layout.first("serving")
    if column is not None:
        findings.used[layout.table.headers[column]] = "serving cell"
        texts, codes = layout.ids(column)
        said = np.array([text.lower() for text in texts], object)[codes[samples.row]]
        is_flag = {text.lower() for text in texts} <= _YES | _NO and bool(links[0].ids)
        differs = samples.assign(said=said).groupby(_MOMENT).said.nunique().max() > 1
        if is_flag and (differs or not set(texts) <= {"0", "1", ""}):
            return samples[np.isin(said, list(_YES))]
        ids = np.array([cell.id.lower() for cell, _ in beams], object)
        digits = pd.Series(ids).str.replace(r"^\D+(?=\d)", "", regex=True).to_numpy()  # of cell_7
        return samples[(ids[samples.beam] == said) | (digits[samples.beam] == said)]
    own = samples[samples.is_own]
    if layout.preset.serving is False or "serving" in layout.choices or not len(own):
        return own[:0]
    technologies = np.array([layout.headers[link.level].technology for link in links])[own.link]
    own = own[technologies == pd.Series(technologies).mode()[0]]  # of LTE and NR at once
    if layout.preset.serving or len(own) < len(samples):
        return own
    if not _is_alone(own):  # a phone measures the SINR of its serving cell only
        sinrs = [layout.filled(at) for at in layout.beside(links[0].level, "sinr")]
        own = own[np.any(sinrs, axis=0)[own.row]] if sinrs else own
    return own if len(own) and _is_alone(own) and not _take_turns(own) else own[:0]


def _is_alone(samples: pd.DataFrame) -> bool:
    return (samples.groupby(_MOMENT).cell.nunique() == 1).mean() >= _MOSTLY


def _take_turns(samples: pd.DataFrame) -> bool:
    """Return whether the cells mostly come round again at once, as those of a scanner do."""
    cell = samples.drop_duplicates(_MOMENT).sort_values(_MOMENT).groupby("recording").cell
    changes = cell.diff().fillna(0) != 0
    return changes.mean() > 0.5 and changes.sum() > 3 * cell.nunique().sum() / 2


def positions(layout: Layout, findings: Findings) -> dict[str, np.ndarray]:
    """Return each row's latitude and longitude, with NaN where it has no fix."""
    table, found = layout.table, {}
    for name, limit in (("latitude", 90), ("longitude", 180)):
        if (column := layout.first(name)) is None:
            return {}
        degrees = pd.to_numeric(table.texts(column).str.replace(",", "."), errors="coerce")
        values = degrees.to_numpy(float, na_value=np.nan)
        found[column] = np.where(np.abs(values) <= limit, values, np.nan)
    latitude, longitude = found.values()
    if not (has_fix := np.abs(latitude) + np.abs(longitude) > 0).any():
        return {}
    findings.used |= {table.headers[at]: layout.headers[at].role for at in found}
    return {layout.headers[at].role: np.where(has_fix, found[at], np.nan) for at in found}
