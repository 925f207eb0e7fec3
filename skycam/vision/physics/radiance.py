"""Band radiance, L = 1000 / (exp(1370 K / T) - 1). Sky, cloud, Sun and dirt add up in it."""

import math

import numpy as np

from skycam.observation import Frame
from skycam.vision.jit import Image, f32, pixels
from skycam.vision.numerics.ramp import clamp

BAND_K = 1370.0
COLDEST_K, HOTTEST_K = 150.0, 655.35

_TABLE = (1000 / np.expm1(BAND_K / np.maximum(np.arange(65536) / 100, COLDEST_K))).astype(f32)
_FAINTEST, _BRIGHTEST = _TABLE[0], _TABLE[-1]
_LEAST = float(_FAINTEST)
# A logarithm does not vectorise, but T is nearly linear in the fourth root of L: this is its
# least-squares polynomial over the table's range, from the seventh power down.
_POLYNOMIAL = tuple(
    np.array(
        [0.04253639, -0.69885075, 5.019285, -19.191477, 49.204567, -64.442726, 151.53287, 76.83688],
        f32,
    )
)

NOMINAL_PER_KELVIN = 0.079
"""The radiance of one kelvin at 240 K."""


def to_radiance(frame: Frame, radiance: Image) -> None:
    for at in pixels():
        radiance[at] = _TABLE[frame[at]]


def radiance_of(kelvin: float) -> float:
    return 1000 / math.expm1(BAND_K / min(max(kelvin, COLDEST_K), HOTTEST_K))


def kelvin_at(radiance: float) -> float:
    return BAND_K / math.log1p(1000 / max(radiance, _LEAST))


def per_kelvin_at(radiance: float) -> float:
    """Return dL/dT: the radiance that one more kelvin adds."""
    return max(radiance, _LEAST) * BAND_K / kelvin_at(radiance) ** 2


def kelvin_of(radiance: np.float32) -> np.float32:
    """As `kelvin_at`, to 0.02 K, for loops over pixels."""
    root = np.sqrt(np.sqrt(clamp(radiance, _FAINTEST, _BRIGHTEST)))
    c7, c6, c5, c4, c3, c2, c1, c0 = _POLYNOMIAL
    high = ((c7 * root + c6) * root + c5) * root + c4
    return f32((((high * root + c3) * root + c2) * root + c1) * root + c0)
