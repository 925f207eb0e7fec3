"""One observation on its way through the stages, with what the screen made of it."""

import math

import numpy as np

from skycam.observation import SHAPE, Direction, Frame, Observation, Weather
from skycam.vision.jit import Image, Region, Struct, blank
from skycam.vision.physics.geometry import NOWHERE, Pixel
from skycam.vision.screening.blocks import no_blocks

NO_WEATHER = Weather(math.nan, math.nan)


class Shot(Struct):
    time: float = 0.0
    sun: Direction = Direction(0.0, 0.0)
    pointing: Direction = Direction(0.0, 0.0)
    weather: Weather = NO_WEATHER
    has_weather: bool = False
    """False also once the screen has found that it cannot be right."""
    expected_sun: Pixel = NOWHERE
    """It may be far outside the frame."""
    flags: int = 0
    starts_look: bool = False
    """Whether it is the first frame of a new LOOK_S."""
    stripes_k: float = 0.0
    """The size of the stripes that were removed. Broad bands of a third of that size are left."""
    frame: Frame = np.zeros(SHAPE, np.uint16)
    kelvin: Image = blank()
    """The screen mends both."""
    blocks: Image = no_blocks()
    filled: Region = np.zeros(SHAPE, np.bool_)
    """The pixels that were filled in."""

    def take(self, observation: Observation) -> None:
        frame, weather = observation.frame, observation.weather
        if frame.shape != SHAPE or frame.dtype.kind != "u" or frame.dtype.itemsize != 2:
            raise ValueError(f"a frame must be 60×80 uint16, not {frame.shape} {frame.dtype}")
        self.time, self.frame = observation.time, frame
        self.sun, self.pointing = observation.sun, observation.pointing or observation.sun
        self.weather, self.has_weather = weather or NO_WEATHER, weather is not None
