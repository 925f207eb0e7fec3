"""All that one frame passes on to the next, and the stages that take several parts of it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from skycam import faults
from skycam.instrument import Optics
from skycam.observation import CADENCE_S, Observation
from skycam.vision.background.constants import OTHER_CAMERA
from skycam.vision.background.estimator import Background, Separated
from skycam.vision.cloud_height import CloudHeight
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region
from skycam.vision.motion.nowcast import Nowcast
from skycam.vision.motion.tracker import Motion, MotionTracker
from skycam.vision.screening.intrusion import Intrusions
from skycam.vision.screening.mounting import Mounting
from skycam.vision.screening.screen import Screen, Screened
from skycam.vision.screening.skyline import Outlook, Skyline
from skycam.vision.sun.finder import Sighting, SunFinder

LONG_AGO_S = 24 * 3600.0
"""Stands for the time since the last frame when there was none, or the clock went back."""


class View(NamedTuple):
    """A screened frame, placed in time and in the sky."""

    observation: Observation
    elapsed_s: float
    """Since the last picture of the sky."""
    sun: Pixel | None
    is_sky: Region
    root_airmass: Image
    screened: Screened
    sighting: Sighting
    outlook: Outlook


@dataclass(slots=True)
class Memory:
    time: float = math.nan
    screen: Screen = field(default_factory=Screen)
    sun_finder: SunFinder = field(default_factory=SunFinder)
    skyline: Skyline = field(default_factory=Skyline)
    background: Background = field(default_factory=Background)
    motion: MotionTracker = field(default_factory=MotionTracker)
    mounting: Mounting = field(default_factory=Mounting)
    intrusions: Intrusions = field(default_factory=Intrusions)
    nowcast: Nowcast = field(default_factory=Nowcast)
    cloud_height: CloudHeight = field(default_factory=CloudHeight)

    @classmethod
    def blank(cls, optics: Optics) -> "Memory":
        is_known = optics.saturation == Optics().saturation
        return cls(background=Background() if is_known else Background(OTHER_CAMERA))

    def locate(self, screened: Screened, optics: Optics) -> View:
        """Find the Sun, and from it where the camera points and which pixels are sky."""
        time = screened.observation.time
        elapsed_s, self.time = float(time - self.time), float(time)
        sighting = self.sun_finder.update(screened.observation, optics)
        above_ground, root_airmass = sighting.aim.sky(optics.skyline)
        outlook = self.skyline.view(sighting.aim, optics, above_ground, sighting.sun)
        return View(
            outlook.clear_of_sun(screened),
            elapsed_s if elapsed_s >= 0 else LONG_AGO_S,
            outlook.sun,
            outlook.is_sky,
            root_airmass,
            screened,
            sighting,
            outlook,
        )

    def diagnose(
        self, view: View, parts: Separated, motion: Motion, air_k: float, optics: Optics
    ) -> tuple[str, ...]:
        """Return the frame's faults, with those that only show once it has been taken apart."""
        wrong_way = self.mounting.update(view.screened, view.sighting, optics, view.elapsed_s)
        intruding = self.intrusions.update(
            view.screened,
            parts,
            motion.previous,
            view.is_sky,
            air_k,
            view.elapsed_s,
        )
        return (*view.screened.flags, *wrong_way, *intruding)

    def learn(self, view: View, parts: Separated, air_k: float, found: tuple[str, ...]) -> None:
        """Learn from the frame, unless it has a fault that was not mended."""
        unmended = set(found) - faults.MENDED
        if not unmended:
            self.background.learn(parts)
        if unmended <= {faults.OBSTRUCTED}:  # as it may be by a mast that is yet to be learned
            self.skyline.learn(view.outlook, view.screened, air_k)

    def turn_round(self) -> None:
        """Keep what was learned, and go on from the last frame with time's sign reversed."""
        self.time = -self.time - CADENCE_S
        self.screen, self.intrusions = Screen(defects=self.screen.defects), Intrusions()
        self.motion, self.nowcast = MotionTracker(), Nowcast()
        self.cloud_height = CloudHeight()
