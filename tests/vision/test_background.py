"""The estimator's parts, each beside a plain statement of what it should do."""

import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.special import expit

from skycam.vision.background.belief import BEAMS, LEVEL_STEP, LEVELS, wander
from skycam.vision.background.constants import Constants
from skycam.vision.background.floor import LEVEL, SLOPE, TERMS, Floor, Samples, quantile, render
from skycam.vision.background.shutter import Shutter
from skycam.vision.background.veil import Thickness
from skycam.vision.classifier.model import Calibration
from skycam.vision.classifier.probability import NO_VEIL, fill_probability
from skycam.vision.jit import kernel
from skycam.vision.numerics.filters import blur, least_nearby
from tests.vision.skies import ROW, heaps, written

C = Constants()
NOISE = np.random.default_rng(0).normal(0, 1, (60, 80)).astype(np.float32)
ZEROS, ONES = np.zeros_like(NOISE), np.ones_like(NOISE)


def test_the_filters():
    np.testing.assert_array_equal(written(least_nearby, NOISE), ndimage.minimum_filter(NOISE, 5))
    expected = NOISE
    for stride in (1, 3, 5):
        taps = np.zeros(2 * stride + 1)
        taps[::stride] = 1 / 3
        expected = ndimage.correlate(expected, np.outer(taps, taps), mode="nearest")
    np.testing.assert_allclose(written(blur, NOISE), expected, atol=1e-5)
    values, counts = NOISE[:15].ravel(), (NOISE[15:30].ravel() > -1).astype(np.float32)
    expected = np.quantile(values[counts > 0], 0.3)
    assert kernel(quantile)(values, counts, 0.3) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("contrast", [0, 2, 25])
def test_the_floor_is_the_clear_sky_between_clouds(contrast):
    maps = (1.1 + ROW / 100).astype(np.float32), ZEROS, ZEROS
    truth, expected, sd = np.zeros(TERMS), np.zeros(TERMS), np.full(TERMS, 0.1)
    truth[[LEVEL, SLOPE]], expected[SLOPE], sd[[LEVEL, SLOPE]] = (40, 20), 14, (1e3, 6)
    frame = (
        written(render, truth, *maps) + heaps(contrast=contrast).astype(np.float32) + 0.1 * NOISE
    )
    samples, floor = Samples(), Floor()
    kernel(Samples.gather)(samples, frame, ZEROS, ONES, *maps)
    kernel(Floor.fit)(floor, samples, expected, sd, C)
    np.testing.assert_allclose((expected + floor.change)[[LEVEL, SLOPE]], (40, 20), atol=0.3)
    assert floor.share == pytest.approx((heaps(contrast=contrast) < 0.4).mean(), abs=0.08)


def test_the_belief_wanders_as_a_random_walk():
    belief = np.zeros((2, len(LEVELS), len(BEAMS)), np.float32)
    belief[0, 90, 24] = 1
    by_level = written(wander, belief, 100.0, C, shape=belief.shape).sum((0, 2))
    assert by_level.sum() == pytest.approx(1)
    deviation = LEVEL_STEP * math.sqrt(by_level @ (np.arange(len(LEVELS)) - 90) ** 2)
    assert deviation == pytest.approx(10 * C.level_walk, rel=1e-3)


@pytest.mark.parametrize("slip", [-7, -5, 5])
def test_a_slip_of_the_shutter_is_held_until_it_is_undone_but_cloud_is_no_slip(slip):
    follow = kernel(Shutter.follow)

    def offsets(beam_meanwhile):
        shutter, steps = Shutter(), [(0, 1.0)] * 3 + [(slip, beam_meanwhile)] * 12 + [(0, 1.0)] * 3
        return [follow(shutter, 40 + NOISE + k, ONES, beam, 15.0, C)[0] for k, beam in steps]

    np.testing.assert_allclose(offsets(1.0), [0] * 3 + [slip] * 12 + [0] * 3, atol=0.8)
    assert abs(offsets(0.5)[14]) < 0.1


def test_the_probability_is_the_calibrated_score_averaged_over_what_is_unknown():
    calibration = Calibration(centre=0.5, slope=2.0, per_kelvin=6.0)
    odds = 2 * (NOISE - 0.5)
    np.testing.assert_allclose(
        written(fill_probability, NOISE, ZEROS, NO_VEIL, calibration), expit(odds), 1e-4
    )
    errors = np.random.default_rng(1).normal(0, 0.4, (4000, 1))
    sampled = expit(odds[0] + 6 * errors).mean(axis=0)
    widened = written(fill_probability, NOISE, 0.4 * ONES, NO_VEIL, calibration)
    np.testing.assert_allclose(widened[0], sampled, atol=0.03)
    maybe = Thickness(0.0, (0.7, 0.0, 0.0, 0.0, 0.3))
    mixed = written(fill_probability, NOISE, ZEROS, maybe, calibration)
    np.testing.assert_allclose(mixed, 0.7 * expit(odds) + 0.3, atol=1e-4)
