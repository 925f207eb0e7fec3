from dataclasses import replace

import numpy as np
import pytest

from scripts.score_forecast import deck_errors
from tests.forecast.skies import MISSED, column, outlooks, segmented


@pytest.mark.parametrize("family", ["cumulus", "rippled layer"])
@MISSED
def test_the_wind_is_the_decks_own_and_steady(family):
    _, frames = segmented(family)
    assert np.nanmedian(deck_errors(frames)[:, 0]) < 0.1
    speed = column([frame.result for frame in frames[20:]], "cloud_speed_over_height")
    assert np.nanpercentile(np.abs(np.diff(np.log(speed))), 95) < 0.05


@MISSED
def test_spikes_in_the_frames_mean_motion_do_not_reach_the_wind():
    def spiked(number, result):
        return replace(result, motion_x=9.0, motion_y=-9.0) if number % 7 == 6 else result

    calm, upset = outlooks("cumulus")[20:], outlooks("cumulus", change=spiked)[20:]
    name = "cloud_speed_over_height"
    np.testing.assert_allclose(column(upset, name), column(calm, name), rtol=0.1)


def test_a_clear_sky_has_no_wind():
    assert np.isnan(column(outlooks("clear")[20:], "cloud_from_direction")).all()


@MISSED
def test_under_two_layers_the_wind_is_mostly_that_of_the_one_that_shades():
    _, frames = segmented("two layers", 0)
    for is_ice in (False, True):
        shaded = [f for f in frames if f.truth.shading and f.truth.shading.is_ice == is_ice]
        assert np.nanmedian(deck_errors(shaded)[:, 0]) < 0.3
