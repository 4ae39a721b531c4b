import numpy as np
import pytest

from benchmarks.accuracy.wideband import errors_db
from mmrl.channels.tracing.city import City
from mmrl.settings.sections.place import Scene
from tests.modes import TINY_3GPP


@pytest.mark.slow
def test_the_power_over_the_band_is_the_mean_of_sionnas_frequency_response():
    users = np.c_[np.arange(-30.0, 50, 2), np.linspace(-5, 5, 40), np.full(40, 1.5)]
    city = City(Scene(name="simple_street_canyon"))
    wide, narrow, _ = np.abs(errors_db(TINY_3GPP, city, np.array([-50.0, 2, 6]), -20.0, users))
    assert len(wide) > 30 and np.mean(wide < 0.5) >= 0.95 > np.mean(narrow < 0.5)
