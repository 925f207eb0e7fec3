"""Each small kernel beside a plain NumPy or SciPy statement of the same thing."""

import numpy as np
import pytest
from scipy import ndimage

from skycam import Weather
from skycam.vision import cover
from skycam.vision.classifier.features import air_from, fill_features
from skycam.vision.filters import extend_sky, smooth
from skycam.vision.least_squares import fit
from skycam.vision.radiance import kelvin_at, kelvin_of, per_kelvin_at, radiance_of, to_radiance

RNG = np.random.default_rng(0)
FRAME = RNG.integers(18000, 65535, (60, 80)).astype(np.uint16)
NOISE = RNG.normal(0, 3, (60, 80)).astype(np.float32)
ZEROS = np.zeros((60, 80), np.float32)


def test_radiance_is_plancks_law_and_converts_back():
    radiance = to_radiance(FRAME)
    np.testing.assert_allclose(radiance, 1000 / np.expm1(137000 / FRAME), rtol=1e-6)
    np.testing.assert_allclose(np.vectorize(kelvin_of)(radiance), FRAME / 100, atol=0.03)
    slope = (radiance_of(240.01) - radiance_of(239.99)) / 0.02
    np.testing.assert_allclose(per_kelvin_at(radiance_of(240)), slope, rtol=0.01)
    assert kelvin_at(radiance_of(263.5)) == pytest.approx(263.5)


def test_smooth_is_the_three_by_three_mean():
    expected = ndimage.uniform_filter(NOISE, 3, mode="nearest")
    np.testing.assert_allclose(smooth(NOISE), expected, atol=1e-5)


def test_the_sky_is_continued_over_the_ground():
    image, is_sky = NOISE.copy(), np.mgrid[:60, :80][0] < 50
    extend_sky(image, is_sky)
    np.testing.assert_array_equal(image, np.pad(NOISE[:50], ((0, 10), (0, 0)), "edge"))


def test_fit_is_the_gaussian_posterior():
    basis, values, weights = NOISE[:4].copy(), NOISE[5], np.abs(NOISE[6])
    prior_sd = np.array([10, 1, 0.1, 0.01])
    covariance = np.linalg.inv((basis * weights) @ basis.T + np.diag(prior_sd**-2))
    coefficients, variances = fit(basis, values, weights, prior_sd)
    np.testing.assert_allclose(coefficients, covariance @ (basis * weights) @ values, rtol=1e-3)
    np.testing.assert_allclose(variances, covariance.diagonal(), rtol=1e-3)


def test_features_are_the_papers():
    frame, excess = FRAME // 8 + 22000, np.abs(NOISE) + 2
    stack = np.empty((8, 60, 80), np.float32)
    fill_features(frame, to_radiance(frame - 150), excess, NOISE, 245.0, 285.0, 6.0, stack)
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
    mask, fraction = cover.decide(probability, 0.6, is_sky)
    np.testing.assert_array_equal(mask, expected)
    assert fraction == pytest.approx(expected[is_sky].mean())
    assert not probability[~is_sky].any()
