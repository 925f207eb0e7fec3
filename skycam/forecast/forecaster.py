"""Irradiance now and ahead, from each result in turn. `step` reads as the method."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from skycam import faults
from skycam.forecast import inputs as at
from skycam.forecast.belt import Belt, carry
from skycam.forecast.correction import Correction, correct
from skycam.forecast.description import DNI, GHI, Past, describe_reading, describe_sky, sun_ahead
from skycam.forecast.network import ABOVE, BEAM, BELOW, INDEX, OUTPUTS, SHADE, evaluate
from skycam.forecast.pyranometer import ABOVE_CLEAR, Pyranometer
from skycam.forecast.view import aim, blur, halve
from skycam.forecast.weights import WEIGHTS
from skycam.forecast.wind import Wind, follow
from skycam.instrument import Optics, Site
from skycam.observation import SHAPE
from skycam.result import NOT_SKY, Result
from skycam.vision.jit import Image, Vector, f32, kernel

LONG_AGO_S = 24 * 3600.0
NO_SKY = np.full(SHAPE, NOT_SKY, np.uint8)
MISLEADING = frozenset({faults.WET_WINDOW, faults.FROZEN_FRAME, faults.SUN_MISPLACED})
"""With one of these flags there is a mask, but neither it nor the Sun's brightness is the sky's."""
TWILIGHT_W_M2 = 30.0
"""Under a dimmer clear sky a reading gives no index, since the model knows nothing of twilight."""


class Irradiance(NamedTuple):
    """All but the last are fields of a `Result`."""

    ghi: float
    dni: float
    ghi_clear: float
    ghi_measured: float
    ghi_forecast: Image
    ghi_forecast_low: Image
    ghi_forecast_high: Image
    dni_forecast: Image
    shade_probability: Image
    cloud_from_direction: float
    cloud_speed_over_height: float
    flags: tuple[str, ...]
    beam: float
    """`dni` as a share of the clear sky's."""

    def added_to(self, result: Result) -> Result:
        changes: dict[str, Any] = dict(zip(self._fields[:-1], self, strict=False))
        changes["flags"] = result.flags + self.flags
        return replace(result, **changes)


class Description(NamedTuple):
    rows: Image
    """The network's inputs."""
    clear: Vector
    """The clear sky's GHI and DNI for each row."""
    shading: int


@dataclass(slots=True)
class Forecaster:
    time: float = 0.0
    wind: Wind = field(default_factory=Wind)
    belt: Belt = field(default_factory=Belt)
    past: Past = field(default_factory=Past)
    pyranometer: Pyranometer = field(default_factory=Pyranometer)
    correction: Correction = field(default_factory=Correction)

    def step(
        self, result: Result, excess: Image, reading: float | None, site: Site, optics: Optics
    ) -> Irradiance:
        """Return the outlook for a frame, given its ΔT [K] and any pyranometer's reading [W/m²]."""
        elapsed_s = self.advance_to(result.time)
        if not MISLEADING.isdisjoint(result.flags):
            result = blinded(result)
        rows, clear, shading = self.describe(result, excess, elapsed_s, site, optics)
        outputs = np.empty((len(rows), OUTPUTS))
        evaluate(rows, WEIGHTS, 0, 1, outputs)
        (index, _, _, beam, _), (ghi_clear, dni_clear) = outputs[0].tolist(), clear[0].tolist()
        ghi, fault, measured = index * ghi_clear, None, math.nan
        if reading is not None:
            sunshine = beam if result.sun_transmittance >= 0 else 0.0
            fault = self.pyranometer.fault(float(reading), ghi, sunshine, ghi_clear, elapsed_s)
            measured = math.nan if fault else float(reading)

        index = max(measured, 0.0) / ghi_clear if ghi_clear > TWILIGHT_W_M2 else math.nan
        describe_reading(index, elapsed_s, self.past.index, self.past.levels, rows)
        evaluate(rows, WEIGHTS, 1, len(rows), outputs)
        if not math.isnan(index):
            learned = self.correction
            foreseen = result.sun_transmittance_forecast - f32(result.sun_transmittance)
            correct(
                *(self.time, index, foreseen, rows, outputs),
                *(learned.pending, learned.weights, learned.learned, learned.stretch),
            )
        ahead = _in_watts(outputs, clear)
        return Irradiance(
            *(ghi, beam * dni_clear, ghi_clear, measured),
            *(ahead[0], ahead[1], ahead[2], ahead[3], ahead[4]),
            *self.wind.compass(shading),
            (fault,) if fault else (),
            beam,
        )

    def advance_to(self, time: float) -> float:
        """Return the seconds since the last frame. A clock that went back makes that long ago."""
        elapsed_s, self.time = float(time - self.time), float(time)
        return elapsed_s if 0 <= elapsed_s < LONG_AGO_S else LONG_AGO_S

    def describe(
        self, result: Result, excess: Image, elapsed_s: float, site: Site, optics: Optics
    ) -> Description:
        """Take in a frame, and return all that the camera has to tell the network."""
        wind, past = self.wind, self.past
        sun = float(result.sun_elevation), float(result.sun_azimuth)
        air = float(site.altitude), float(site.turbidity)
        suns, clear = sun_ahead(float(result.time), *sun, elapsed_s, *air, past.sun)
        centre, lens = (float(optics.centre_row), float(optics.centre_column)), np.empty((2, 3, 3))
        pointing = result.pointing_elevation, result.pointing_azimuth
        pointing = sun if math.isnan(sum(pointing)) else pointing
        aim(*pointing, float(optics.focal_length), *centre, lens)

        half = halve(excess, result.mask)
        blurred, sun_pixel = blur(half), (float(result.sun_row), float(result.sun_column))
        focus = centre if math.isnan(result.sun_row) else sun_pixel
        shading = follow(
            *(blurred, lens, *focus, result.motion_x, result.motion_y, elapsed_s),
            *(wind.layers, wind.levels, wind.previous, wind.previous_lens),
        )
        wind.previous_lens = lens
        rows = describe_sky(
            *(half, lens, *sun_pixel, result.sun_transmittance, elapsed_s, suns, clear),
            *(shading, wind.layers, wind.levels, past.transmittance, past.dimming, past.usual),
        )
        belt = self.belt
        carry(excess, lens, suns, wind.layers[shading], elapsed_s, belt.slots, belt.trust, rows)
        return Description(rows, clear, shading)


def blinded(result: Result) -> Result:
    """Return a result as it would be if the camera saw nothing."""
    return replace(result, mask=NO_SKY, sun_transmittance=math.nan, motion_x=math.nan)


@kernel
def _in_watts(outputs: Vector, clear: Vector) -> Image:
    """Return GHI with its low and high bounds, DNI and the chance of shade, by lead."""
    ahead = np.empty((5, len(at.LEADS_S) - 1), f32)
    for k in range(1, len(at.LEADS_S)):
        index, ghi = min(outputs[k, INDEX], ABOVE_CLEAR), clear[k, GHI]
        ahead[0, k - 1] = ghi * index
        ahead[1, k - 1] = ghi * max(index - outputs[k, BELOW], 0.0)
        ahead[2, k - 1] = ghi * min(index + outputs[k, ABOVE], ABOVE_CLEAR)
        ahead[3, k - 1], ahead[4, k - 1] = clear[k, DNI] * outputs[k, BEAM], outputs[k, SHADE]
    return ahead
