from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hw_sim.sky.clouds import fractal
from scripts.score_forecast import deck_errors
from skycam.forecast.view import REACH, aim, blur, detail, halve
from skycam.forecast.wind import Wind
from skycam.vision.jit import kernel
from skycam.vision.physics.geometry import Pixel
from tests.forecast.skies import column, outlooks, segmented
from tests.vision.skies import written


@pytest.mark.parametrize("family", ["cumulus", "rippled layer"])
def test_the_wind_is_the_decks_own_and_steady(family):
    _, frames = segmented(family)
    assert np.nanmedian(deck_errors(frames)[:, 0]) < 0.1
    speed = column([frame.result for frame in frames[20:]], "cloud_speed_over_height")
    assert np.nanpercentile(np.abs(np.diff(np.log(speed))), 95) < 0.05


def test_spikes_in_the_frames_mean_motion_do_not_reach_the_wind():
    def spiked(number, result):
        return replace(result, motion_x=9.0, motion_y=-9.0) if number % 7 == 6 else result

    calm, upset = outlooks("cumulus")[20:], outlooks("cumulus", change=spiked)[20:]
    name = "cloud_speed_over_height"
    np.testing.assert_allclose(column(upset, name), column(calm, name), rtol=0.1)


def test_a_clear_sky_has_no_wind():
    assert np.isnan(column(outlooks("clear")[20:], "cloud_from_direction")).all()


def test_under_cirrus_the_cumulus_has_its_own_wind():
    _, frames = segmented("two layers")
    shaded = [f for f in frames if f.truth.shading and not f.truth.shading.is_ice]
    assert np.nanmedian(deck_errors(shaded)[:, 0]) < 0.1


@pytest.mark.parametrize(("sun_row", "heading"), [(12.0, 90), (48.0, 270)])
def test_of_two_layers_in_open_view_the_one_before_the_sun_is_followed(sun_row, heading):
    """Looking south, cold cloud drifts west across the top, and warm cloud east below it."""
    rng, wind, lens = np.random.default_rng(0), Wind(), np.empty((2, 3, 3))
    cold, warm = (fractal(rng, 4, 1) for _ in range(2))
    aim(70.0, 180.0, 83.0, 29.5, 39.5, lens)
    for frame in range(40):
        top, bottom = np.roll(cold, frame, 1)[:30, :80], np.roll(warm, -2 * frame, 1)[:30, :80]
        excess = np.vstack([6 + top, 30 + 2 * bottom]).astype(np.float32)
        half = written(halve, excess, np.ones((60, 80), np.uint8), shape=(30, 40))
        blurred, sun = written(blur, half, shape=(30, 40)), Pixel(sun_row, 39.5)
        shading = kernel(Wind.follow)(wind, blurred, lens, sun, -0.5, 0.0, 15.0)
    assert wind.compass(shading)[0] == pytest.approx(heading, abs=10)


def test_detail_is_what_differs_from_the_known_pixels_around():
    half = np.random.default_rng(0).normal(20, 5, (30, 40)).astype(np.float32)
    half[25:], half[3, 4] = np.nan, np.nan
    windows = sliding_window_view(np.pad(half, REACH, constant_values=np.nan), (2 * REACH + 1,) * 2)
    expected = half[:25] - np.nanmean(windows[:25], axis=(2, 3))
    fine = written(detail, half, shape=half.shape)
    np.testing.assert_allclose(fine[:25], expected, atol=1e-4)
    assert np.isnan(fine[25:]).all()
