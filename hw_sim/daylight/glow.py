"""What the camera sees of decks of cloud, whose temperature follows from their height."""

from collections.abc import Sequence

import numpy as np

from hw_sim.daylight.decks import LOWEST_SINE, Deck
from hw_sim.sky.atmosphere import SKYLINE_SINE
from hw_sim.sky.exposure import Cloudless
from hw_sim.sky.radiometry import Field, radiance
from hw_sim.sky.sensor import digitise
from hw_sim.sky.standard_skies import StandardSky
from hw_sim.sky.view import unit_vector
from skycam.observation import Frame

THERMAL_DEPTH = 0.5
"""Cloud absorbs about half as much of the thermal band as it scatters of visible light."""
VAPOUR_HEIGHT_M = 2000.0
TROPOPAUSE_K = 210.0


def photograph(
    clear: Cloudless,
    air: StandardSky,
    lapse_rate: float,
    decks: Sequence[Deck],
    time: float,
    dirt: Field,
) -> Frame:
    """Return the frame under some decks, the lowest first. `lapse_rate` is in K/m."""
    rays, to_sun = clear.view.rays, unit_vector(clear.sun)
    up, through_air = np.maximum(rays[2], LOWEST_SINE), air.transmittance(rays[2])
    cloud, unhidden, beam = np.zeros(up.shape), 1.0 * (rays[2] > SKYLINE_SINE), 1.0
    for deck in decks:
        kelvin = max(clear.air_kelvin - lapse_rate * deck.height_m, TROPOPAUSE_K)
        vapour_above = np.exp(-deck.height_m / VAPOUR_HEIGHT_M)
        behind = (1 - through_air**vapour_above) * radiance(kelvin - lapse_rate * VAPOUR_HEIGHT_M)
        opaque = through_air ** (1 - vapour_above) * (radiance(kelvin) - behind)
        passed = np.exp(-THERMAL_DEPTH * deck.optical_depth(rays, time) / up)
        cloud += unhidden * (1 - passed) * (1 - air.window_emissivity) * opaque
        unhidden *= passed
        beam *= float(np.exp(-THERMAL_DEPTH * deck.optical_depth(to_sun, time) / to_sun[2]))
    seen = clear.sky + cloud + beam * clear.sunlight
    return digitise((1 - dirt) * seen + dirt * radiance(clear.air_kelvin) + clear.error)
