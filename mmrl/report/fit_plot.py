"""The picture of a fitted A3: the leads before the handovers, and what each setting matches."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmrl.channels.dataset.recordings import changes_in
from mmrl.report.pages import saved
from mmrl.report.style import COLOURS, STYLE, WIDTH_IN
from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.studies.fit.driver import Fit
from mmrl.studies.fit.matching import MARGINS_DB, filtered

_FEWEST_SAMPLES, _SHOWN_S, _MOST_LINES = 8, 1.5, 100


def write_fit_plot(file: Location, fit: Fit, sample_s: float) -> None:
    result = fit.result
    with matplotlib.rc_context(STYLE):
        figure = Figure((WIDTH_IN, 3), layout="constrained")
        before, grid = figure.subplots(1, 2)
        _draw_leads(before, fit, sample_s)
        rows = np.arange(len(fit.times_ms))
        image = grid.pcolormesh(MARGINS_DB, rows, 100 * fit.shares, vmin=0, rasterized=True)
        row = np.searchsorted(fit.times_ms, result["time_to_trigger_ms"], "right") - 1
        grid.plot(result["margin_db"], row, "x", color=COLOURS[1])
        grid.set_yticks(rows, list(map(str, fit.times_ms)))
        grid.set(xlabel="Margin (dB)", ylabel="Time to trigger, from (ms)")
        grid.set_title(f"Each A3 with k = {result['filter_k']}")
        figure.colorbar(image, label="Handovers matched (%)")
        figure.suptitle(result["answer"], wrap=True, fontsize=8)
        with atomic_write(file) as scratch:
            scratch.write_bytes(saved(figure, file.name.rpartition(".")[2].lower()))


def _draw_leads(panel: Axes, fit: Fit, sample_s: float) -> None:
    shown_s = max(_SHOWN_S, 2 * fit.result["time_to_trigger_ms"] / 1000)
    ago, leads = np.arange(-max(round(shown_s / sample_s), _FEWEST_SAMPLES), 1), []
    for levels_db, serving in fit.drives:
        levels_db = filtered(levels_db, fit.weight)
        for end in (end for end in changes_in(serving) if end >= -ago[0] and serving[end - 1] > 0):
            old, new = serving[[end - 1, end]].astype(int) - 1
            leads.append(levels_db[end + ago, new] - levels_db[end + ago, old])
    for lead_db in leads[:: max(len(leads) // _MOST_LINES, 1)]:
        panel.plot(ago * sample_s, lead_db, color="0.6", linewidth=0.3, alpha=0.5)
    if leads:
        median_db = np.ma.median(np.ma.masked_invalid(leads), axis=0)
        panel.plot(ago * sample_s, median_db, color=COLOURS[0], linewidth=1.8, label="Median")
    panel.axhline(
        margin_db := fit.result["margin_db"], color=COLOURS[1], ls="--", label="Fitted margin"
    )
    panel.set(xlabel="Time from the handover (s)", ylabel="Target's lead, filtered (dB)")
    panel.set(ylim=(margin_db - 15, margin_db + 15), title="Before the logged handovers")
    panel.legend(loc="upper left")
