"""Lays cloud and dirt over a cloudless sky, in radiance, and keeps the truth."""

from typing import NamedTuple

import numpy as np

from hw_sim.sky.atmosphere import SKYLINE_SINE, ClearAir
from hw_sim.sky.clouds import CloudLayer
from hw_sim.sky.radiometry import Field, kelvin, radiance
from hw_sim.sky.sensor import digitise
from hw_sim.sky.view import View, unit_vector
from skycam.observation import Direction, Frame


class Cloudless(NamedTuple):
    """One moment of clear sky. The Sun is kept apart so that cloud can dim it."""

    view: View
    sun: Direction
    sky: Field
    sunlight: Field
    error: Field | float
    air_kelvin: float


class Exposure(NamedTuple):
    frame: Frame
    excess: Field
    """How much the cloud warms each pixel [K]; exactly 0 where there is none."""
    sun_transmittance: float


def expose(
    clear: Cloudless,
    atmosphere: ClearAir,
    layer: CloudLayer,
    time: float,
    cover: float,
    dirt: Field,
) -> Exposure:
    rays = clear.view.rays
    typical = float(kelvin(clear.sky[::6, ::8].mean()))
    # Low in the sky, more air lies between the cloud and the camera.
    haze = atmosphere.transmittance(rays[2]) / atmosphere.transmittance(max(rays[2, 30, 40], 0.2))
    cloud = layer.thickness(rays, time, cover) * layer.glow(typical) * haze
    # No cloud is warmer than the air at the ground.
    air = radiance(clear.air_kelvin)
    cloud = np.clip(cloud, 0, np.maximum(air - clear.sky, 0)) * (rays[2] > SKYLINE_SINE)
    at_sun = float(layer.thickness(unit_vector(clear.sun), time, cover))
    beam = 1 - at_sun * layer.opacity(typical)
    seen = (1 - dirt) * (clear.sky + cloud + beam * clear.sunlight) + dirt * air
    excess = np.where(cloud > 0, kelvin(clear.sky + cloud) - kelvin(clear.sky), 0.0)
    return Exposure(digitise(seen + clear.error), excess, beam)
