import numpy as np
import pytest

from hw_sim.daylight.scenes import Scene
from scripts.daylight_runs import run
from tests.forecast.skies import column, segmented


def heights(frames):
    return column([frame.result for frame in frames], "cloud_height")


@pytest.mark.parametrize("family", ["cumulus", "growth and decay", "sheet"])
def test_the_height_is_the_decks_however_thin_the_cloud(family):
    scene, frames = segmented(family)
    errors = heights(frames) - scene.decks[0].height_m
    assert np.isfinite(errors).mean() > 0.3
    # The lapse rate alone, which no camera can know, may be off by 23 % in these scenes.
    assert np.nanpercentile(np.abs(errors), 90) < 300 + 0.23 * scene.decks[0].height_m


def test_it_is_unknown_without_cloud_or_without_the_weather():
    assert np.isnan(heights(segmented("clear")[1])).all()
    assert np.isfinite(heights(segmented("thick overcast")[1][:30])).any()
    assert np.isnan(heights(run(Scene("thick overcast", 0, "test"), False, 30))).all()
