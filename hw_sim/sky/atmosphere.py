"""The cloudless sky, the ground and the Sun, as the camera sees them through a clean window.

The sky is a grey absorber that saturates towards the horizon, which is on purpose not the
polynomial that the segmenter fits.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hw_sim.sky.radiometry import Field, radiance
from hw_sim.sky.view import COLUMN, ROW, View
from skycam.observation import Direction

SKYLINE_SINE = np.sin(np.radians(1.5))


class ClearAir(Protocol):
    @property
    def air_kelvin(self) -> float: ...

    @property
    def zenith_kelvin(self) -> float: ...

    def transmittance(self, sine_elevation: Field | float) -> Field: ...

    def radiance(self, view: View, warming: float = 0.0) -> Field: ...

    def sunlight(self, view: View, sun: Direction) -> Field: ...


@dataclass(frozen=True)
class Atmosphere:
    zenith_kelvin: float = 236.0
    air_kelvin: float = 285.0
    depth: float = 0.25
    """Optical depth at the zenith: about 0.15 in a dry winter and 0.7 in a humid summer."""

    def transmittance(self, sine_elevation: Field | float) -> Field:
        return np.asarray(np.exp(-self.depth / np.sqrt(np.maximum(sine_elevation, 0.02))))

    def radiance(self, view: View, warming: float = 0.0) -> Field:
        """Return the sky and the ground once the air has warmed by some kelvin."""
        up = view.rays[2]
        air, zenith = radiance(self.air_kelvin + warming), radiance(self.zenith_kelvin + warming)
        # The window passes part of the sky, and its own glow makes up the rest.
        reach = min(0.7 * air, (air - zenith) / self.transmittance(1.0))
        sky = zenith + reach * (self.transmittance(1.0) - self.transmittance(up))
        return np.where(up > SKYLINE_SINE, sky, air)

    def sunlight(self, view: View, sun: Direction) -> Field:
        beam = np.sqrt(self.transmittance(np.sin(np.radians(sun.elevation))))
        return np.asarray(beam * sun_image(view, sun))


def sun_image(view: View, sun: Direction) -> Field:
    """Return the undimmed Sun: a core that saturates the camera and a halo falling as r⁻³."""
    if sun.elevation < 0:
        return np.zeros(ROW.shape)
    row, column = view.pixel(sun)
    r2 = (ROW - row) ** 2 + (COLUMN - column) ** 2
    return np.asarray(200 * np.exp(-np.minimum(r2 / 0.7, 50)) + 44 / ((r2 + 1) * np.sqrt(r2 + 1)))
