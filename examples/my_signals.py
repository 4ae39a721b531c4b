"""A reward and an observation of your own. Each takes a batch, and returns a row for each."""

import numpy as np


def fair_reward(slot):
    """Prefers a steady rate to a high one, and charges for a handover."""
    return np.log1p(slot["throughput"]) - 10 * slot["outage"] - 0.5 * slot["handover"]


def progress_and_snr(states, problem, xp=np):
    """How far along the route the user is, the serving site, and the SNR, each of about size 1."""
    fields = problem.fields(states)
    progress, site = fields.location / problem.positions, fields.serving_site / problem.sites
    return xp.stack([progress, site, fields.snr_db / 30], -1)


def weak_share(slots):
    """A measure: the share of a walk's slots with an SINR under 0 dB."""
    return (slots.sinr_db < 0).mean()
