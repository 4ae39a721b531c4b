"""TR 38.901's model of one network, as the tables that the kernels read."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from mmrl.channels.grid.layout import Layout
from mmrl.channels.grid.random_fields import draw_views, tiles
from mmrl.settings.schema import Settings
from mmrl.settings.sections.models import MODELS

UMA, UMI, RMA = range(3)  # in the order of `MODELS`
SIGHTS = ("soft", "hard", "never", "always")
SOFT, HARD, NEVER, ALWAYS = range(4)
IN_SIGHT, OUT_OF_SIGHT, INDOORS = range(3)
PARAMETERS = 7
SHADOW, K_FACTOR, DELAY, AZIMUTH_OUT, AZIMUTH_IN, ZENITH_OUT, ZENITH_IN = range(PARAMETERS)
# A mast's fields: each state's parameters, the line of sight, and then each cluster.
SIGHT_FIELD = 3 * PARAMETERS
QUANTILES = 2048
_PLACE = 5  # keeps these random numbers apart from the realisations'
_MOST_FIELDS = 64


class Model(NamedTuple):
    """The first axis of `means` and of the next four is the state of a link."""

    kind: int
    ghz: float
    masts: np.ndarray  # this and the next two are those of `Layout`
    heights_m: np.ndarray
    wraps: np.ndarray
    rough: np.ndarray  # this and the next are the `tiles`
    smooth: np.ndarray
    views: np.ndarray  # [masts + 1, fields, 2]; the last row is for what all masts share
    means: np.ndarray  # [3, PARAMETERS]
    deviations: np.ndarray
    per_m: np.ndarray  # one over the correlation distances
    mixing: np.ndarray  # [3, PARAMETERS, PARAMETERS]: the Cholesky factor of their correlations
    cluster_deg: np.ndarray  # [3, 3]
    quantiles: np.ndarray  # of the standard normal distribution, at QUANTILES + 1 even shares
    sight_m: float  # these three are correlation distances
    outdoor_clusters_m: float
    indoor_clusters_m: float
    sight: int  # this and the rest are settings of the scene
    transition_m: float
    shadow_db: float  # or -1 for the standard's
    shared_shadow: float
    clusters: int


@cache
def _parameters() -> dict[str, Any]:
    from ruamel.yaml import YAML

    return YAML(typ="safe").load(Path(__file__).with_name("parameters.yaml"))


def model_of(settings: Settings) -> Model:
    scene, layout = settings.scene, Layout(settings)
    own, ghz = _parameters()[str(scene.model)], float(scene.frequency_ghz)
    # Notes 6 and 7 of table 7.5-6 hold the parameters steady at low carriers.
    carrier = np.log10(max(ghz, 6) if scene.model == "uma" else 1 + max(ghz, 2))

    def each(name: str) -> np.ndarray:
        return np.array([state.get(name, [0] * PARAMETERS) for state in own["states"]], float)

    correlations = np.tile(np.eye(PARAMETERS), (3, 1, 1))
    for matrix, state in zip(correlations, own["states"], strict=True):
        matrix[np.tril_indices(PARAMETERS, -1)] = np.concatenate(state["correlations"])
    rng = np.random.default_rng([scene.seed, _PLACE])
    return Model(
        list(MODELS).index(str(scene.model)),
        ghz,
        layout.masts,
        layout.heights_m,
        layout.wraps,
        *tiles(),
        draw_views(rng, (len(layout.masts) + 1, _MOST_FIELDS)),
        means=each("mean") + carrier * each("mean_slope"),
        deviations=each("deviation") + carrier * each("deviation_slope"),
        per_m=1 / each("correlation_m"),
        mixing=np.linalg.cholesky(correlations),
        cluster_deg=each("cluster_deg"),
        quantiles=ndtri(np.linspace(0, 1, QUANTILES + 1)).clip(-6, 6),
        sight_m=float(own["sight_m"]),
        outdoor_clusters_m=float(own["outdoor_clusters_m"]),
        indoor_clusters_m=float(own["indoor_clusters_m"]),
        sight=SIGHTS.index(scene.line_of_sight),
        transition_m=float(scene.transition_m),
        shadow_db=-1.0 if scene.shadow_db is None else float(scene.shadow_db),
        shared_shadow=float(scene.shared_shadow),
        clusters=scene.clusters,
    )
