"""Stage 6: the link carries data for the rest of the slot."""

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.rate import RateTable, rate_at
from mmrl.simulation.slot.measure import snr_of
from mmrl.simulation.slot.records import Walker, World


@subroutine
def slot_throughput(rates: RateTable, snr: float, cost: float) -> float:
    """What a slot carries after the time that was spent on beams.

        Γ = max(1 − τ_b/τ_c, 0) · R(SNR)

    Args:
        rates: They give the rate R, which in the paper is log₂(1 + SNR).
        snr: The SNR as a ratio, not in dB.
        cost: τ_b/τ_c, the share of the slot that was spent on beams.

    Returns:
        Γ, in bit/s/Hz.

    Examples:
        >>> import numpy as np
        >>> shannon = RateTable(np.empty(0), np.empty(0))
        >>> round(float(slot_throughput(shannon, 10 ** (2 / 10), 1 / 3)), 4)  # a handover onto 2 dB
        0.9134
    """
    return max(1 - cost, 0.0) * rate_at(rates, snr)


@inlined
def is_outage(world: World, snr: float, throughput: float) -> bool:
    """Return whether a slot is an outage. A user between two sites has an SINR of 0."""
    return snr < world.outage_snr or throughput <= world.outage_throughput


@inlined
def carry(world: World, scans: Scans, walker: Walker, cost: float) -> tuple[float, bool]:
    """Return the slot's throughput, less what an interruption and a report take, and whether the
    slot is an outage."""
    is_cut = False  # for most of the slot, by an instant handover
    throughput = slot_throughput(world.rates, walker.snr, cost)
    if walker.interruption > 0:
        gap = min(walker.interruption, 1.0)
        walker.interruption -= gap
        throughput *= 1 - gap
        if world.make_before_break:
            snr = snr_of(world, scans, walker, walker.old_site, walker.old_beam)
            throughput += gap * slot_throughput(world.rates, snr, cost)
        else:
            walker.interrupted += gap
            is_cut = gap > 0.5
    if world.report_cost and walker.position % world.report_every == 0:
        throughput *= 1 - world.report_cost
    return throughput, is_outage(world, 0.0 if is_cut else walker.snr, throughput)
