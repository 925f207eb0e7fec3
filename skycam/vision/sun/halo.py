"""How much of the Sun's own light is in the frame, and where."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Struct, blank, f32, scratch
from skycam.vision.numerics.filters import around, length
from skycam.vision.numerics.least_squares import fit
from skycam.vision.numerics.ramp import ramp
from skycam.vision.physics.geometry import Pixel, place
from skycam.vision.physics.radiance import kelvin_of, radiance_of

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
ANY_SIZE = np.full(4, 1e3)


class Sunlight(Struct):
    beam: float = math.nan
    """Its strength, 1 being about that of a Lepton 2.5's Sun in dry air; NaN if out of view."""
    radius: float = 0.0
    """Within this distance [px] lies the glare, where the halo is too steep to subtract."""
    halo: Image = blank()
    """The radiance that the Sun adds to each pixel."""
    aureole: Image = blank()
    """The shape of the light that haze and the window may scatter further: 1 at a bright Sun."""

    def measure(self, radiance: Image, sun: Pixel) -> None:
        if not sun.exists:
            self.beam, self.radius = math.nan, 0.0
            self.halo[:] = self.aureole[:] = 0
            return
        brightness, amplitude = _measure(radiance, sun)
        self.beam = (brightness / USUAL_BRIGHTNESS) ** BEAM_EXPONENT
        self.radius = max(GLARE_PX * min(amplitude / USUAL_AMPLITUDE, 1.5) ** (1 / 3), 2.5)
        one, beam = f32(1), f32(min(self.beam, 1.0))
        for row in range(ROWS):
            down2 = f32((row - sun.row) ** 2)
            for column in range(COLUMNS):
                right = place(column) - f32(sun.column)
                r2 = down2 + right * right
                near, far = one + r2, one + r2 / f32(AUREOLE_PX**2)
                self.halo[row, column] = f32(amplitude) / (near * np.sqrt(near))
                self.aureole[row, column] = beam / (far * np.sqrt(far))

    def shade_glare(self, sun: Pixel, weights: Image) -> None:
        """Multiply by 0 in the glare, rising to 1 a pixel outside it."""
        if sun.exists:
            outer = max(self.radius, GLARE_PX) + 0.5
            for row in around(sun.row, outer, ROWS):
                for column in around(sun.column, outer, COLUMNS):
                    weights[row, column] *= ramp(sun.distance_to(row, column), outer - 1, outer)


def _measure(radiance: Image, sun: Pixel) -> tuple[float, float]:
    """Fit a tilted sky and an r⁻³ halo outside the saturated core, and sum the Sun's excess."""
    basis = scratch((4, MAX_SAMPLES), f32)
    values, weights = scratch(MAX_SAMPLES, f32), scratch(MAX_SAMPLES, f32)
    count = 0
    for row in around(sun.row, RING_PX, ROWS):
        for column in around(sun.column, RING_PX, COLUMNS):
            down, right = row - sun.row, column - sun.column
            r2 = down * down + right * right
            if r2 <= RING_PX**2:
                basis[0, count], basis[1, count], basis[2, count] = 1, down, right
                basis[3, count] = 1 / ((r2 + 1) * math.sqrt(r2 + 1))
                inside = min(math.sqrt(r2) - CORE_PX + 0.25, RING_PX - math.sqrt(r2))
                values[count], weights[count] = radiance[row, column], ramp(inside, 0, 0.5)
                count += 1
    fitted = scratch(4, np.float64)
    fit(basis, values[:count], weights, ANY_SIZE, fitted)
    slope_down, slope_right, amplitude = fitted[1], fitted[2], fitted[3]

    # Cloud is uneven, so the sky behind the Sun is taken from close by.
    level = total = 0.0
    for k in range(count):
        values[k] -= slope_down * basis[1, k] + slope_right * basis[2, k]
        weight = max(1 - abs(length(basis[1, k], basis[2, k]) - BEHIND_PX), 0.0)
        level, total = level + weight * (values[k] - amplitude * basis[3, k]), total + weight
    brightness = 0.0
    for k in range(count):
        weight = min(SUM_PX + 0.5 - length(basis[1, k], basis[2, k]), 1.0)
        if weight > 0:
            kelvin = kelvin_of(f32(STANDARD_SKY + values[k] - level / total))
            brightness += weight * (float(kelvin) - 240)
    return max(brightness, 0.0), max(amplitude, 0.0)
