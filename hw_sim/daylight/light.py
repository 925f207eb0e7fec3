"""Sunlight at the ground. The clear sky is on purpose not the model that skycam uses.

Each column of cloud passes what a two-stream slab would, and sends it forwards while it is thin
and evenly once it is thick. No light passes sideways between columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hw_sim.daylight.decks import Deck
from hw_sim.sky.radiometry import Field
from hw_sim.sky.view import unit_vector
from skycam.observation import Direction

ASYMMETRY = 0.85
GROUND_ALBEDO = 0.2
APPARENT_DEPTH = {False: 0.85, True: 0.6}
"""For water and for ice: a pyrheliometer also takes in light that was barely deflected."""


def _dome(count: int) -> Field:
    """Return rays that each bring a level sensor an equal share of an even sky's light."""
    radius, turn = np.sqrt((np.arange(count) + 0.5) / count), np.arange(count) * 2.399963
    return np.array([radius * np.sin(turn), radius * np.cos(turn), np.sqrt(1 - radius**2)])


DOME = _dome(600)


class Light(NamedTuple):
    ghi: float
    dni: float
    """[W/m²]"""
    beam: float
    """`dni` as a share of what it would be without cloud."""
    ghi_clear: float


@dataclass(frozen=True)
class Daylight:
    altitude_m: float
    clarity: float
    """The share of the beam that one airmass passes at sea level."""
    haze: float
    """Diffuse light under a high Sun, as a share of the beam."""

    def under(self, decks: Sequence[Deck], sun: Direction, time: float) -> Light:
        to_sun = unit_vector(sun)
        up, thinned = to_sun[2], 0.14 * self.altitude_m / 1000
        clear_dni = 1361 * (thinned + (1 - thinned) * self.clarity ** (up**-0.678))
        clear_diffuse = self.haze * clear_dni * up**0.4

        rays = np.column_stack([to_sun, DOME])
        depths = [deck.optical_depth(rays, time) for deck in decks]
        depth = sum(depths, np.zeros(rays.shape[1]))[1:]
        apparent = sum(
            (APPARENT_DEPTH[deck.is_ice] * each for deck, each in zip(decks, depths, strict=True)),
            np.zeros(rays.shape[1]),
        )
        direct = np.exp(-apparent / up)
        scaled = 0.75 * (1 - ASYMMETRY) * depth
        passed = (0.5 + 0.75 * up + (0.5 - 0.75 * up) * direct[1:]) / (1 + scaled)
        scattered = np.maximum(passed * np.exp(-0.004 * depth) - direct[1:], 0)
        from_cloud = up * clear_dni * np.mean(scattered * _lobe(to_sun, depth))
        from_air = clear_diffuse * np.mean(1 / (1 + scaled))
        bounces = 1 / (1 - GROUND_ALBEDO * np.mean(scaled / (1 + scaled)))
        dni = clear_dni * direct[0]
        ghi = float((up * dni + from_cloud + from_air) * bounces)
        return Light(ghi, float(dni), float(direct[0]), float(up * clear_dni + clear_diffuse))


def _lobe(to_sun: Field, depth: Field) -> Field:
    """Return each ray's brightness against that of an even sky that gives the same light."""
    g = 0.75
    forward = (1 + g * g - 2 * g * (to_sun @ DOME)) ** -1.5
    remembered = ASYMMETRY ** (depth / to_sun[2])
    return np.asarray(1 + remembered * (forward / forward.mean() - 1))
