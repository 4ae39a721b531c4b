"""The results in Khosravi, Ghadikolaei, Zander and Petrova, "Reinforcement Learning-based Joint
Handover and Beam Tracking in Millimeter-wave Networks", read from its three figures."""

LENGTHS_M = (100, 200, 300, 400, 500)
SITE_COUNTS = (3, 5, 10)
SITES, SITE_STUDY_M = 10, 300

_BY_LENGTH = {
    ("good_slots", "dqn"): (98, 180, 270, 386, 472),
    ("good_slots", "multi-connectivity"): (50, 134, 207, 270, 321),
    ("good_slots", "learned-handover"): (56, 142, 221, 288, 335),
    ("handovers", "dqn"): (0, 0.9, 1.8, 2.5, 4.8),
    ("handovers", "multi-connectivity"): (2.6, 3.5, 5.8, 7.5, 8.3),
    ("handovers", "learned-handover"): (1.9, 3.1, 4.6, 6.2, 7.6),
}
_BY_SITES = {
    ("throughput", "dqn"): (190, 250, 279),
    ("throughput", "multi-connectivity"): (150, 198, 234),
    ("throughput", "learned-handover"): (165, 209, 244),
}


def published(length_m: float, sites: int, policy: str, measure: str) -> float | None:
    key = measure, policy
    if sites == SITES and key in _BY_LENGTH and length_m in LENGTHS_M:
        return _BY_LENGTH[key][LENGTHS_M.index(length_m)]
    if length_m == SITE_STUDY_M and key in _BY_SITES and sites in SITE_COUNTS:
        return _BY_SITES[key][SITE_COUNTS.index(sites)]
    return None


BASELINE_1_GOOD_SHARE = _BY_LENGTH["good_slots", "multi-connectivity"][-1] / LENGTHS_M[-1]
