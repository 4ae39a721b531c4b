"""The handovers of our `a3` beside those of ns-3's A3, on the same levels.

ns-3's LTE gets what our reports measure of each site in each slot, without load or noise. Its A3
has no offset, and enters the event when a neighbour leads by more than the hysteresis. Its links
never fail here. So ours is run twice: like for like, and under all the environment's rules.
A handover counts, and has its time, when the user arrives.

Three differences are left in. ns-3 averages the levels over a period, where we take one slot's.
Its time to trigger runs out just before the measurement of that instant, and ours just after. And
its handover takes 4 ms, where ours takes 80.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.slot.records import HANDOVER, LEVEL_DB
from mmrl.simulation.suite import load_split

ENVIRONMENT, WALKS = "munich-3gpp-v1", 12
SETTINGS = {
    "link.load": 0,
    "reports.noise_db": 0,
    "a3.offset_db": 0,
    "a3.hysteresis_db": 2,
    "a3.time_to_trigger_ms": 320,
    "a3.filter_k": 4,  # the default of ns-3
}
NEAR_MS, FAR_MS = 300, 1000
# A level of 0 dB is then an RSRP of -100 dBm. One of ns-3's reports holds -140 to -44 dBm.
LOSS_AT_0_DB = 111.4
A3_SOURCE, EXAMPLE = (
    Path(__file__).with_name("ns3_a3.cc"),
    Path(__file__).parents[2] / "examples/ns3",
)
LIBRARIES = ("ns3-lte", "ns3-mobility", "ns3-propagation", "ns3-internet", "ns3-point-to-point")
MISSING = (
    "This benchmark needs ns-3 and a compiler. On Debian, install g++ pkg-config libns3-dev "
    "libgsl-dev libsqlite3-dev libxml2-dev."
)


def output_of(*command, given=None):
    return subprocess.run(
        command, input=given, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def compile_into(folder, source, *flags):
    tools = shutil.which("g++") and shutil.which("pkg-config")
    if not tools or subprocess.run(["pkg-config", "--exists", *LIBRARIES]).returncode:
        sys.exit(MISSING)
    program = Path(folder, source.stem)
    libraries = output_of("pkg-config", "--libs", *LIBRARIES).split()
    command = "g++", "-std=c++17", f"-I{EXAMPLE}", source, "-o", program, *flags, *libraries
    if subprocess.run(command).returncode:
        sys.exit(f"{source.name} did not compile. {MISSING}")
    return program


def version():
    return output_of("pkg-config", "--modversion", LIBRARIES[0]).strip()


def slot_ms(settings):
    return round(1000 * settings.route.interval_s)


def levels_of(settings, dataset):
    """[walks, slots, sites] in dB, before the filter. A site that is not heard is at the floor."""
    simulator = load_split(changed(settings, {"reports.period_ms": 0}), dataset, "test")
    return simulator.world.measured.view(np.float16)[..., LEVEL_DB].astype(float)


def their_a3(program, rule):
    """The command for ns-3's A3, with the settings of ours."""
    lead_db = rule.offset_db + rule.hysteresis_db
    return program, *map(str, (lead_db, round(rule.time_to_trigger_ms), rule.filter_k))


def theirs(command, settings, levels_db, first_site, loss_at_0_db=LOSS_AT_0_DB, interferes=False):
    """One walk's handovers, each as its time in ms, its source and its target; and each slot's
    SINR in dB."""
    slots, sites = levels_db.shape
    head = sites, slots, first_site, slot_ms(settings), round(settings.reports.period_ms)
    given = " ".join(map(str, (*head, loss_at_0_db, int(interferes), *levels_db.ravel())))
    *lines, sinrs_db = output_of(*command, given=given).splitlines()
    return [tuple(map(int, line.split())) for line in lines], np.array(sinrs_db.split(), float)


def ours(simulator):
    """The handovers of each walk, the sites [walks, slots], and how many links have failed."""
    walkers, log, _ = walk(simulator, baseline("a3", simulator))
    step_ms = slot_ms(simulator.settings)
    handovers = [
        [(at * step_ms, sites[at - 1], sites[at]) for at in np.flatnonzero(events & HANDOVER)]
        for sites, events in zip(log["site"], log["events"], strict=True)
    ]
    return handovers, log["site"], int(walkers["link_failures"].sum())


def never_failing(simulator):
    """No SINR is too low for the link, a beam, a message or an arrival."""
    return simulator.copy_with(procedure=simulator.world.procedure._replace(q_out=0.0, q_beam=0.0))


def matches(reference, handovers, within_ms):
    """Pairs of the same source and target, the nearest in time first. None is in two pairs."""
    alike = [(one, other) for one in reference for other in handovers if one[1:] == other[1:]]
    pairs = {}
    for one, other in sorted(alike, key=lambda pair: abs(pair[1][0] - pair[0][0])):
        if abs(other[0] - one[0]) <= within_ms and one not in pairs and other not in pairs.values():
            pairs[one] = other
    return pairs


def serving_sites(handovers, first_site, times_ms):
    sites = np.array([first_site, *(target for _, _, target in handovers)])
    return sites[np.searchsorted([time for time, _, _ in handovers], times_ms, "right")]


def compare(simulator, reference, their_sites):
    handovers, sites, failures = ours(simulator)
    near, far = (
        [
            other[0] - one[0]
            for both in zip(reference, handovers, strict=True)
            for one, other in matches(*both, within_ms).items()
        ]
        for within_ms in (NEAR_MS, FAR_MS)
    )
    their_count, our_count = sum(map(len, reference)), sum(map(len, handovers))
    return {
        "ns3_handovers": their_count,
        "our_handovers": our_count,
        "ratio": our_count / their_count,
        "matched_within_300_ms": len(near),
        "matched_within_1_s": len(far),
        "median_later_ms": float(np.median(far)),  # ours, among those matched within 1 s
        "our_link_failures": failures,
        "same_site": float(np.mean(sites == their_sites)),
    }


def measure():
    settings = load_settings(ENVIRONMENT, {**SETTINGS, "realisations.test": WALKS})
    with tempfile.TemporaryDirectory() as folder:
        program, dataset = compile_into(folder, A3_SOURCE), build_dataset(settings)
        simulator = load_split(settings, dataset, "test")
        firsts = simulator.start(np.arange(WALKS), False).walkers["site"]
        walks = zip(levels_of(settings, dataset), firsts, strict=True)
        reference = [theirs(their_a3(program, settings.a3), settings, *one)[0] for one in walks]
    times_ms = np.arange(simulator.slots) * slot_ms(settings)
    sites = np.array([serving_sites(*one, times_ms) for one in zip(reference, firsts, strict=True)])
    return {
        "ns3": version(),
        "environment": ENVIRONMENT,
        "walks": WALKS,
        "settings": SETTINGS,
        "rows": {
            "like for like": compare(never_failing(simulator), reference, sites),
            "full rules": compare(simulator, reference, sites),
        },
    }
