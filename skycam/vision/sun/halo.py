"""How much of the Sun's own light is in the frame, and where."""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.filters import around
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, f32, kernel
from skycam.vision.least_squares import fit
from skycam.vision.radiance import kelvin_of, radiance_of

CORE_PX, SUM_PX, RING_PX = 2.2, 3.0, 7.5
"""Radii of the saturated core, of the sum that gives the brightness, and of the halo's fit."""
MAX_SAMPLES = 256
STANDARD_SKY = radiance_of(240.0)
UNDIMMED_AMPLITUDE = 38.0


class Sunlight(NamedTuple):
    brightness: float
    """Summed excess within 3 px [K·px], as it would read over a 240 K sky."""
    halo: Image
    """The radiance that the Sun adds to each pixel."""
    glare_radius: float
    """Within this distance [px] the halo is too steep to subtract."""


NO_SUNLIGHT = Sunlight(math.nan, np.zeros(SHAPE, f32), 0.0)


def measure_sunlight(radiance: Image, sun: Pixel) -> Sunlight:
    brightness, amplitude = _measure(radiance, *sun)
    share = min(amplitude / UNDIMMED_AMPLITUDE, 1.5)
    return Sunlight(brightness, _halo(amplitude, *sun), max(4.4 * math.cbrt(share), 2.5))


@kernel
def _measure(radiance: Image, sun_row: float, sun_column: float) -> tuple[float, float]:
    """Fit a tilted sky and an r⁻³ halo outside the saturated core, and sum the Sun's excess."""
    basis = np.zeros((4, MAX_SAMPLES), f32)
    values, weights = np.zeros(MAX_SAMPLES, f32), np.zeros(MAX_SAMPLES, f32)
    count = 0
    for row in around(sun_row, RING_PX, ROWS):
        for column in around(sun_column, RING_PX, COLUMNS):
            down, right = row - sun_row, column - sun_column
            r2 = down * down + right * right
            if r2 <= RING_PX**2:
                basis[0, count], basis[1, count], basis[2, count] = 1, down, right
                basis[3, count] = 1 / ((r2 + 1) * math.sqrt(r2 + 1))
                values[count], weights[count] = radiance[row, column], r2 > CORE_PX**2
                count += 1
    (_, slope_down, slope_right, amplitude), _ = fit(basis, values, weights, np.full(4, 1e3))

    # Cloud is uneven, so the sky behind the Sun is taken from just outside the sum.
    level = total = 0.0
    for k in range(count):
        values[k] -= slope_down * basis[1, k] + slope_right * basis[2, k]
        weight = max(1 - abs(math.hypot(basis[1, k], basis[2, k]) - SUM_PX - 0.7), 0.0)
        level, total = level + weight * (values[k] - amplitude * basis[3, k]), total + weight
    brightness = 0.0
    for k in range(count):
        weight = min(SUM_PX + 0.5 - math.hypot(basis[1, k], basis[2, k]), 1.0)
        if weight > 0:
            brightness += weight * (
                float(kelvin_of(STANDARD_SKY + values[k] - level / total)) - 240
            )
    return max(brightness, 0.0), max(amplitude, 0.0)


@kernel
def _halo(amplitude: float, sun_row: float, sun_column: float) -> Image:
    halo = np.empty(SHAPE, f32)
    for row in range(ROWS):
        down2 = f32((row - sun_row) ** 2 + 1)
        for column in range(COLUMNS):
            right = f32(column) - f32(sun_column)
            softened = down2 + right * right
            halo[row, column] = f32(amplitude) / (softened * np.sqrt(softened))
    return halo
