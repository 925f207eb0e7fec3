"""A camera, a clock, a site or a weather station that is set up wrongly is named."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from hw_sim.picture_faults import structure
from hw_sim.sky.view import ROW, View
from skycam import Direction, Site, Weather
from skycam.faults import FAULTS
from tests.vision.skies import observe, segment

SITE = Site()


def named(observations):
    """Return the faults that are named in every frame after the first ten minutes."""
    flags = [set(result.flags) for result in segment(observations)]
    return set(FAULTS).intersection(*flags[40:])


@pytest.mark.parametrize("first", [60, 700, 1300])
@pytest.mark.parametrize(
    ("degrees", "flag"),
    [(180, "camera_upside_down"), (-35, "camera_rolled"), (90, "camera_rolled")],
)
def test_a_camera_that_is_turned(clear_day, first, degrees, flag):
    def turned(seen):
        frame = ndimage.rotate(seen.frame, degrees, reshape=False, order=0, mode="nearest")
        return replace(seen, frame=frame)

    assert flag in named(map(turned, clear_day[first : first + 60]))


@pytest.mark.parametrize(
    ("site", "error_s"), [(SITE, 3600), (SITE, -3600), (Site(-SITE.latitude, SITE.longitude), 0)]
)
def test_a_wrong_clock_or_latitude_shows_against_a_tracker_that_is_on_the_sun(
    clear_day, site, error_s
):
    wrong = (replace(o, pointing=o.sun, sun=site.sun(o.time + error_s)) for o in clear_day[700:750])
    assert named(wrong) == {"sun_misplaced"}


def test_with_no_tracker_it_shows_in_the_sky_and_the_ground(clear_day):
    south, weather = Site(-SITE.latitude, SITE.longitude), Weather(280, 265)
    too_steep = [replace(o, sun=south.sun(o.time)) for o in clear_day[700:750]]
    no_ground = [
        replace(o, sun=SITE.sun(o.time - 5400), weather=weather) for o in clear_day[250:300]
    ]
    by_night = [replace(o, sun=SITE.sun(o.time + 8 * 3600)) for o in clear_day[700:750]]
    assert named(too_steep) == named(no_ground) == named(by_night) == {"sun_misplaced"}


def test_a_driven_tracker_that_finds_no_sun_in_a_clear_sky(clear_day):
    def sunless(seen):
        frame = seen.frame.copy()
        frame[:, 28:53] = frame[:, 53:78][:, ::-1]
        return replace(seen, frame=frame, pointing=seen.sun, weather=Weather(283, 265))

    assert named(map(sunless, clear_day[700:750])) == {"sun_misplaced"}


def test_a_sun_behind_a_mast_is_not_misplaced():
    sun = Direction(25, 180)
    mast, weather = structure(View(sun), 180, 6, 40), Weather(288, 267)
    results = segment(observe(n, opacity=mast, sun=sun, weather=weather) for n in range(40))
    assert not any("sun_misplaced" in result.flags for result in results)


def test_cloud_that_thickens_upwards_by_a_high_sun_is_no_camera_upside_down():
    (result,) = segment([observe(0, 0.4 * (60 - ROW), sun=Direction(65, 180))])
    assert "camera_upside_down" not in result.flags


def test_the_flag_goes_within_ten_minutes_of_the_mend(clear_day, segmenter):
    segment((replace(o, frame=o.frame[::-1, ::-1]) for o in clear_day[600:700]), segmenter)
    mended = segment(clear_day[700:741], segmenter)
    assert "camera_upside_down" in mended[0].flags
    assert FAULTS.keys().isdisjoint(mended[-1].flags)
    assert mended[-1].cloud_fraction < 0.01


def test_weather_in_fahrenheit_is_set_aside_all_day(cloudy_day):
    def fahrenheit(seen):
        return replace(
            seen, weather=Weather(*(1.8 * (k - 273.15) + 32 + 273.15 for k in seen.weather))
        )

    day = cloudy_day[::4]
    wrong, without = segment(map(fahrenheit, day)), segment(replace(o, weather=None) for o in day)
    assert all("weather_implausible" in result.flags for result in wrong)
    np.testing.assert_array_equal(*([r.cloud_height for r in run] for run in (wrong, without)))
