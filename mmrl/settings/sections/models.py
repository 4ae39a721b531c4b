"""The scenarios of 3GPP TR 38.901: their usual layout, and where each holds."""

from typing import Literal, NamedTuple

ModelName = Literal["uma", "umi", "rma"]
FARTHEST_M = 5000  # from a user to its nearest site


class Scenario(NamedTuple):
    title: str
    frequency_ghz: float  # these three are the defaults
    spacing_m: float
    mast_m: float
    nearest_m: float  # that a user starts from a mast
    carriers_ghz: tuple[float, float]
    masts_m: tuple[float, float]
    users_m: tuple[float, float]


# Tables 7.2-1, 7.2-3, 7.4.1-1 and 7.5-6. They give one height for a town's masts. UMa's range is
# that of TR 36.873, and UMi's is ours, for a mast under the roofs.
MODELS = {
    "uma": Scenario("UMa", 4, 500, 25, 35, (0.5, 100), (10, 150), (1.5, 22.5)),
    "umi": Scenario("UMi", 30, 200, 10, 10, (0.5, 100), (5, 20), (1.5, 22.5)),
    "rma": Scenario("RMa", 0.7, 1732, 35, 35, (0.5, 7), (10, 150), (1, 10)),
}
