"""How many users fare: the distribution of their throughput, and each site's load."""

import numpy as np
from matplotlib.figure import Figure

from mmrl.report.style import COLOURS, WIDTH_IN
from mmrl.simulation.simulator import Simulator
from mmrl.training.evaluation.counts import by_second

Logs = dict[str, np.ndarray]  # each policy's, [walks · users, slots]


def distribution(street: Simulator, logs: Logs) -> Figure:
    figure, shares = Figure((WIDTH_IN, 2.7), layout="constrained"), np.linspace(0, 1, 401)
    whole, tail = figure.subplots(1, 2)
    for (name, log), colour in zip(logs.items(), COLOURS, strict=False):
        quantiles = np.quantile(by_second(log, street.settings), shares)
        whole.plot(quantiles, shares, color=colour, label=name)
        tail.plot(quantiles[shares <= 0.2], shares[shares <= 0.2], color=colour)
    tail.axhline(0.05, color="#9aa0a6", lw=0.6, ls="--")
    whole.set(title="All users", ylabel="Share with at most this")
    tail.set_title("The worst-served fifth")
    whole.legend()
    figure.supxlabel("A user's mean throughput over one second (bit/s/Hz)", fontsize=8)
    return figure


def loads_of(street: Simulator, log: np.ndarray) -> np.ndarray:
    """The users that each site serves, [walks, slots, sites]. One between sites has no SINR."""
    crowds = log.reshape(-1, street.users, log.shape[1])
    served = np.where(crowds["snr"] > 0, crowds["site"], -1)
    return np.dstack([(served == site).sum(axis=1) for site in range(street.sites)])


def loads(street: Simulator, logs: Logs) -> Figure:
    figure, sites = Figure((WIDTH_IN, 2.5), layout="constrained"), np.arange(1, street.sites + 1)
    busy, silent = figure.subplots(1, 2)
    for index, (name, log) in enumerate(logs.items()):
        users, places = loads_of(street, log), sites + 0.4 * index - 0.2
        busy.bar(places, users.mean(axis=(0, 1)), 0.4, color=COLOURS[index], label=name)
        silent.bar(places, (users == 0).mean(axis=(0, 1)), 0.4, color=COLOURS[index])
    for panel, label in ((busy, "Mean number of users"), (silent, "Share of the time without any")):
        panel.set(xlabel="Site", ylabel=label, xticks=sites[:: -(-len(sites) // 12)])
    figure.legend(loc="outside lower center", ncols=2)
    return figure
