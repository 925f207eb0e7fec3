"""A screened shot, placed in time and in the sky."""

import numpy as np

from skycam.observation import SHAPE
from skycam.vision.jit import Image, Region, Struct, blank
from skycam.vision.physics.geometry import NOWHERE, Pixel
from skycam.vision.sun.finder import Sighting


class View(Struct):
    elapsed_s: float = 0.0
    """Since the last picture of the sky."""
    sighting: Sighting = Sighting()
    sun: Pixel = NOWHERE
    """NOWHERE if it is out of view, or behind the skyline."""
    hidden_sun: Pixel = NOWHERE
    """Where it is, if it is behind the skyline."""
    has_skyline: bool = False
    """Whether anything that stands above the ground is in view."""
    above_ground: Region = np.zeros(SHAPE, np.bool_)
    is_sky: Region = np.zeros(SHAPE, np.bool_)
    root_airmass: Image = blank()
