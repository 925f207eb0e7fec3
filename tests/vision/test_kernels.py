"""Each small kernel beside a plain NumPy or SciPy statement of the same thing."""

import numpy as np
import pytest
from scipy import ndimage

from skycam import Weather
from skycam.vision.classifier.features import Air, air_from, fill_features
from skycam.vision.jit import kernel
from skycam.vision.numerics.filters import double, extend_sky, halve, smooth
from skycam.vision.numerics.least_squares import fit, solve
from skycam.vision.physics.radiance import (
    kelvin_at,
    kelvin_of,
    per_kelvin_at,
    radiance_of,
    to_radiance,
)
from skycam.vision.screening.blocks import sort
from skycam.vision.summary import cover
from tests.vision.skies import written

RNG = np.random.default_rng(0)
FRAME = RNG.integers(18000, 65535, (60, 80)).astype(np.uint16)
NOISE = RNG.normal(0, 3, (60, 80)).astype(np.float32)
ZEROS = np.zeros((60, 80), np.float32)


def test_radiance_is_plancks_law_and_converts_back():
    radiance = written(to_radiance, FRAME)
    np.testing.assert_allclose(radiance, 1000 / np.expm1(137000 / FRAME), rtol=1e-6)
    np.testing.assert_allclose(
        np.reshape([*map(kernel(kelvin_of), radiance.flat)], (60, 80)), FRAME / 100, atol=0.03
    )
    slope = (radiance_of(240.01) - radiance_of(239.99)) / 0.02
    np.testing.assert_allclose(per_kelvin_at(radiance_of(240)), slope, rtol=0.01)
    assert kelvin_at(radiance_of(263.5)) == pytest.approx(263.5)


def test_smooth_is_the_three_by_three_mean():
    expected = ndimage.uniform_filter(NOISE, 3, mode="nearest")
    np.testing.assert_allclose(written(smooth, NOISE), expected, atol=1e-5)


def test_the_sky_is_continued_over_the_ground():
    image, is_sky = NOISE.copy(), np.mgrid[:60, :80][0] < 50
    kernel(extend_sky)(is_sky, image)
    np.testing.assert_array_equal(image, np.pad(NOISE[:50], ((0, 10), (0, 0)), "edge"))


def test_halving_takes_means_and_doubling_repeats_them():
    half = written(halve, NOISE, shape=(30, 40))
    np.testing.assert_allclose(half, NOISE.reshape(30, 2, 40, 2).mean((1, 3)), atol=1e-6)
    np.testing.assert_array_equal(written(double, half), np.kron(half, np.ones((2, 2))))


@pytest.mark.parametrize("count", [1, 35, 80])
def test_sorting_by_counting_keeps_equal_values(count):
    values = NOISE[0, :count].round()
    np.testing.assert_array_equal(written(sort, values, shape=count), np.sort(values))


@pytest.mark.parametrize("terms", [4, 9])
def test_fit_is_the_gaussian_posterior(terms):
    basis, values, weights = NOISE[:terms].copy(), NOISE[10], np.abs(NOISE[11])
    prior_sd, coefficients = np.geomspace(0.01, 10, terms), np.empty(terms)
    covariance = np.linalg.inv((basis * weights) @ basis.T + np.diag(prior_sd**-2))
    last_variance = kernel(fit)(basis, values, weights, prior_sd, coefficients)
    np.testing.assert_allclose(coefficients, covariance @ (basis * weights) @ values, rtol=1e-3)
    assert last_variance == pytest.approx(covariance[-1, -1], rel=1e-3)


def test_solve_is_numpys_for_a_band_with_a_full_last_column():
    root = np.diff(np.eye(20), 2, axis=0)
    root[:, -1] = NOISE[0, :18]
    matrix, right = root.T @ root + np.eye(20), NOISE[1, :20].astype(float)
    expected = np.linalg.solve(matrix, right)
    kernel(solve)(np.triu(matrix), right)
    np.testing.assert_allclose(right, expected)


def test_features_are_the_papers():
    frame, excess = FRAME // 8 + 22000, np.abs(NOISE) + 2
    stack = np.empty((8, 60, 80), np.float32)
    stack[4], cleaned = excess, written(to_radiance, frame - 150)
    kernel(fill_features)(frame, cleaned, NOISE, 245.0, Air(285.0, 6.0), stack)
    raw = frame / 100

    def height(temperature):
        return np.maximum((285 - temperature) / 6, 0.5)

    intensity = 255 * (excess - excess.min()) / 97
    expected = [raw, height(raw), raw - 1.5, height(raw - 1.5), excess, height(excess + 245)]
    np.testing.assert_allclose(stack, [*expected, intensity, NOISE], atol=0.03)


@pytest.mark.parametrize(("celsius", "lapse_rate"), [(-20, 8.3), (0, 6.0), (20, 3.9)])
def test_the_lapse_rate_of_saturated_air_at_800_hpa(celsius, lapse_rate):
    air = air_from(Weather(273.15 + celsius, 273.15 + celsius), 0)
    assert air.lapse_rate == pytest.approx(lapse_rate, abs=0.15)


def test_the_mask_is_the_thresholded_probability():
    probability, is_sky = 1 / (1 + np.exp(NOISE)), FRAME > 30000
    expected = np.where(is_sky, probability > 0.6, 255)
    mask = np.empty((60, 80), np.uint8)
    fraction = kernel(cover.decide)(probability, 0.6, is_sky, mask)
    np.testing.assert_array_equal(mask, expected)
    assert fraction == pytest.approx(expected[is_sky].mean())
    assert not probability[~is_sky].any()


def test_the_thickest_cloud_is_its_warmest_fifth_to_half_a_kelvin():
    excess, mask = 10 + NOISE, (FRAME > 30000).astype(np.uint8)
    seen = np.s_[::2, ::2]
    cloud = excess[seen][mask[seen] == 1]
    is_thick = (mask[seen] == 1) & (excess[seen] >= np.floor(2 * np.quantile(cloud, 0.8)) / 2)
    found = kernel(cover.thickest_cloud)(mask, excess, written(to_radiance, FRAME), ZEROS)
    expected = (FRAME / 100)[seen][is_thick].mean(), excess[seen][is_thick].mean()
    assert found == pytest.approx(expected, abs=0.03)
