import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw_sim.sky.radiometry import kelvin, radiance
from skycam.instrument import Optics
from skycam.sensors import binned, with_own_lens


def tiled(*four):
    return np.tile(np.array(four, np.uint16).reshape(2, 2), (60, 80))


@given(st.lists(st.integers(15_000, 65_535), min_size=4, max_size=4))
def test_four_pixels_are_averaged_in_radiance(four):
    expected = 100 * kelvin(radiance(np.array(four) / 100).mean())
    assert np.abs(binned(tiled(*four)) - expected).max() <= 0.501


@pytest.mark.parametrize("value", [0, 2_700, 24_001, 65_535])
def test_equal_pixels_keep_their_value_even_if_it_is_no_temperature(value):
    assert np.array_equal(binned(tiled(*[value] * 4)), np.full((60, 80), value))


@pytest.mark.parametrize(
    ("shape", "given_length", "degrees_across"),
    [((60, 80), 83, 51.5), ((120, 160), 83, 57), ((120, 160), 40, 90)],
)
def test_each_sensor_has_its_own_lens_unless_another_is_set(shape, given_length, degrees_across):
    length = with_own_lens(Optics(focal_length=given_length), shape).focal_length
    assert 2 * np.degrees(np.arctan(40 / length)) == pytest.approx(degrees_across, abs=0.1)


@pytest.mark.parametrize(
    ("shape", "given", "clip"),
    [((60, 80), 450.57, 450.57), ((120, 160), 450.57, 413.15), ((120, 160), 400, 400)],
)
def test_the_larger_sensor_is_not_taken_to_clip_where_the_smaller_does(shape, given, clip):
    assert with_own_lens(Optics(focal_length=75, saturation=given), shape).saturation == clip
