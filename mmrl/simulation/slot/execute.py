"""Stage 4: the action is carried out. It may change the beam and the site, and takes air time."""

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.records import TIE, Scans
from mmrl.simulation.slot.listen import turn_to
from mmrl.simulation.slot.measure import best_beam
from mmrl.simulation.slot.messages import gets_through
from mmrl.simulation.slot.places import location_of
from mmrl.simulation.slot.procedure import ask, cancel
from mmrl.simulation.slot.records import (
    NO_ACTION,
    NO_REQUEST,
    REALIGNING,
    TRACK,
    TRACKING,
    Walker,
    World,
)


@inlined
def execute(
    world: World, can_fail: bool | None, scans: Scans, walker: Walker, action: int
) -> float:
    """Returns τ_b/τ_c, the share of the slot that was spent on beams."""
    walker.tracked = action == TRACK
    if action == NO_ACTION:
        return world.training_cost if walker.position == 0 else 0.0
    if can_fail is None:
        return _at_once(world, scans, walker, action)
    return _request(world, scans, walker, action)


@inlined
def _at_once(world: World, scans: Scans, walker: Walker, action: int) -> float:
    site, beam, handovers = walker.site, walker.beam, walker.handovers
    cost = 0.0
    if action == TRACK:
        cost = world.beam_cost * _track(world, scans, walker)
    elif action <= world.sites:
        _join(world, scans, walker, action - 1)
        cost = world.training_cost
    if walker.snr < world.threshold and world.fallback_sites.shape[1]:
        _fall_back(world, scans, walker)
        cost += world.training_cost
    if walker.handovers > handovers:
        walker.interruption, walker.old_site, walker.old_beam = world.interruption, site, beam
    return cost


@subroutine
def _request(world: World, scans: Scans, walker: Walker, action: int) -> float:
    """Under a procedure, an action is a message. Tracking never replaces a waiting realignment."""
    if action == TRACK:
        walker.beam_request = max(walker.beam_request, TRACKING)
    elif action - 1 == walker.site:
        cancel(world, walker)
        walker.beam_request = REALIGNING
    elif action <= world.sites:
        ask(world, walker, action)
    change = NO_REQUEST
    if gets_through(world, walker):
        change, walker.beam_request = walker.beam_request, NO_REQUEST
    walker.tracked = change == TRACKING
    if change == REALIGNING:
        _join(world, scans, walker, walker.site)
        return world.training_cost
    return world.beam_cost * _track(world, scans, walker) if walker.tracked else 0.0


@subroutine
def _join(world: World, scans: Scans, walker: Walker, site: int) -> None:
    walker.beam = best_beam(world, scans, walker, site)
    walker.snr = scans.snr[site, walker.beam]
    turn_to(world.phone, walker, site)
    if site == walker.site:
        walker.realignments += not (world.antenna.recorded and world.antenna.azimuths == 1)
    else:
        walker.handovers += 1
    walker.site = site


@subroutine
def _track(world: World, scans: Scans, walker: Walker) -> int:
    """Returns the number of beams tried."""
    best_beam(world, scans, walker, walker.site)
    tried = _try_predicted(world, scans, walker) if len(world.predicted_beams) else 0
    if tried:
        return tried
    elevations, azimuths = len(world.antenna.path_up), world.antenna.azimuths
    held_elevation, held_azimuth = divmod(walker.beam, azimuths)
    walker.snr = -1.0
    for offset in range(len(world.offsets)):
        elevation = held_elevation + world.offsets[offset, 0]
        azimuth = held_azimuth + world.offsets[offset, 1]
        if 0 <= elevation < elevations and 0 <= azimuth < azimuths:
            tried += 1
            beam = elevation * azimuths + azimuth
            snr = scans.snr[walker.site, beam]
            if snr > walker.snr * TIE or snr >= world.track_until:
                walker.beam, walker.snr = beam, snr
                if snr >= world.track_until:
                    break
    return tried


@subroutine
def _try_predicted(world: World, scans: Scans, walker: Walker) -> int:
    """The predicted beams take the place of the neighbourhood. Returns how many there were."""
    report, tried = walker.position // world.report_every, 0
    for rank in range(world.predicted_beams.shape[3]):
        beam = world.predicted_beams[walker.row, report, walker.site, rank]
        if beam >= 0:
            tried += 1
            if scans.snr[walker.site, beam] > walker.snr * TIE:
                walker.beam, walker.snr = beam, scans.snr[walker.site, beam]
    return tried


@subroutine
def _fall_back(world: World, scans: Scans, walker: Walker) -> None:
    chosen, most = -1, walker.snr
    for rank in range(world.fallback_sites.shape[1]):
        site = world.fallback_sites[location_of(world, walker.row, walker.position), rank]
        snr = scans.snr[site, best_beam(world, scans, walker, site)]
        if snr > most * TIE:
            chosen, most = site, snr
    if chosen >= 0:
        _join(world, scans, walker, chosen)
