"""The two sizes of Lepton, and how the larger one's frames become the 80×60 that is segmented."""

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, SHAPE, Frame

Pixels = NDArray[np.uint16]
"""Brightness temperature [0.01 K] as the sensor gives it: (60, 80), or (120, 160)."""

LARGE_SHAPE = (2 * ROWS, 2 * COLUMNS)
LARGE_FOCAL_LENGTH = 73.7  # binned pixels: the 3.5 sees 57° across
LARGE_SATURATION = 413.15  # K: the top of its rated range, since no source shows where it clips
BAND_CENTI_KELVIN = 137_000.0  # radiance goes as 1 / (exp(this / T) - 1)


def binned(pixels: Pixels) -> Frame:
    """Return 80×60 pixels, each the mean radiance of four if there are more."""
    if pixels.shape == SHAPE:
        return pixels
    with np.errstate(divide="ignore", over="ignore"):  # a dead pixel has no radiance
        radiance = 1 / np.expm1(BAND_CENTI_KELVIN / pixels)
        mean = radiance.reshape(ROWS, 2, COLUMNS, 2).mean(axis=(1, 3))
        return np.asarray(np.rint(BAND_CENTI_KELVIN / np.log1p(1 / mean)), np.uint16)


def with_own_lens(optics: Optics, shape: tuple[int, ...]) -> Optics:
    """Return the optics for a sensor of this shape. A value left at its default is its own."""
    if shape != LARGE_SHAPE:
        return optics
    if optics.focal_length == Optics().focal_length:
        optics = replace(optics, focal_length=LARGE_FOCAL_LENGTH)
    if optics.saturation == Optics().saturation:
        optics = replace(optics, saturation=LARGE_SATURATION)
    return optics
