"""How much of the Sun's own light is in the frame, and where."""

import math
from typing import NamedTuple

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.filters import around
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, blank, f32, kernel
from skycam.vision.least_squares import fit
from skycam.vision.radiance import kelvin_of, radiance_of

SUM_PX, CORE_PX, BEHIND_PX, RING_PX = 2.0, 2.2, 3.7, 7.5
"""Radii of the sum that gives the brightness; of the core, which may saturate; of the ring that
stands for the sky behind the Sun; and of the halo's fit. A wider sum would take in more cloud."""
MAX_SAMPLES = 256
STANDARD_SKY = radiance_of(240.0)
USUAL_AMPLITUDE, GLARE_PX, AUREOLE_PX = 38.0, 4.4, 6.0
USUAL_BRIGHTNESS = 1514.0
"""Summed excess within 2 px [K·px] over a 240 K sky. Only a unit: the undimmed Sun is learned."""
BEAM_EXPONENT = 2.15
"""Temperature grows more slowly than radiance, and the core saturates."""


class Sunlight(NamedTuple):
    beam: float
    """Its strength, 1 being about that of a Lepton 2.5's Sun in dry air; NaN if out of view."""
    halo: Image
    """The radiance that the Sun adds to each pixel."""
    radius: float
    """Within this distance [px] lies the glare, where the halo is too steep to subtract."""
    unglared: Image
    """0 in the glare, rising to 1 a pixel outside it."""
    aureole: Image
    """The shape of the light that haze and the window may scatter further: 1 at a bright Sun."""


NO_SUNLIGHT = Sunlight(math.nan, blank(), 0.0, blank() + 1, blank())


def measure_sunlight(radiance: Image, sun: Pixel | None) -> Sunlight:
    if sun is None:
        return NO_SUNLIGHT
    brightness, amplitude = _measure(radiance, *sun)
    beam = (brightness / USUAL_BRIGHTNESS) ** BEAM_EXPONENT
    radius = max(GLARE_PX * math.cbrt(min(amplitude / USUAL_AMPLITUDE, 1.5)), 2.5)
    halo, unglared, aureole = _spread(amplitude, min(beam, 1.0), radius, *sun)
    return Sunlight(beam, halo, radius, unglared, aureole)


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
                inside = min(math.sqrt(r2) - CORE_PX + 0.25, RING_PX - math.sqrt(r2))
                values[count], weights[count] = radiance[row, column], min(max(2 * inside, 0), 1)
                count += 1
    (_, slope_down, slope_right, amplitude), _ = fit(basis, values, weights, np.full(4, 1e3))

    # Cloud is uneven, so the sky behind the Sun is taken from close by.
    level = total = 0.0
    for k in range(count):
        values[k] -= slope_down * basis[1, k] + slope_right * basis[2, k]
        weight = max(1 - abs(math.hypot(basis[1, k], basis[2, k]) - BEHIND_PX), 0.0)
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
def _spread(
    amplitude: float, beam: float, radius: float, sun_row: float, sun_column: float
) -> tuple[Image, Image, Image]:
    halo, unglared, aureole = np.empty(SHAPE, f32), np.empty(SHAPE, f32), np.empty(SHAPE, f32)
    one, inner = f32(1), f32(max(radius, GLARE_PX) - 0.5)
    for row in range(ROWS):
        down2 = f32((row - sun_row) ** 2)
        for column in range(COLUMNS):
            right = f32(column) - f32(sun_column)
            r2 = down2 + right * right
            halo[row, column] = f32(amplitude) / ((r2 + one) * np.sqrt(r2 + one))
            unglared[row, column] = min(max(np.sqrt(r2) - inner, f32(0)), one)
            near = one / (one + r2 / f32(AUREOLE_PX**2))
            aureole[row, column] = f32(beam) * near * np.sqrt(near)
    return halo, unglared, aureole
