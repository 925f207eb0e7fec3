"""All that one frame passes on to the next, and the stages that it goes through, one a kernel."""

import math

import numpy as np

from skycam.instrument import Optics
from skycam.observation import CADENCE_S, SHAPE
from skycam.result import CLOUD
from skycam.vision.background.constants import OTHER_CAMERA
from skycam.vision.background.estimator import Background, Separated
from skycam.vision.classifier.feature_sets import FEATURE_NAMES
from skycam.vision.classifier.features import Air, air_from, fill_context, fill_features
from skycam.vision.classifier.inference import Classifier
from skycam.vision.frame import flags
from skycam.vision.frame.shot import Shot
from skycam.vision.frame.view import View
from skycam.vision.jit import Struct, kernel
from skycam.vision.motion.nowcast import Nowcast
from skycam.vision.motion.tracker import MotionTracker
from skycam.vision.physics.geometry import Lens, lens_of
from skycam.vision.screening.screen import Screen
from skycam.vision.summary import cover
from skycam.vision.summary.cloud_height import CloudHeight
from skycam.vision.summary.cover import Mask
from skycam.vision.sun.finder import SunFinder
from skycam.vision.sun.glare import agree_with_sun, carry_behind
from skycam.vision.surroundings.intrusion import Intrusions
from skycam.vision.surroundings.mounting import Mounting
from skycam.vision.surroundings.skyline import Skyline

EXCESS = FEATURE_NAMES.index("dT")
LONG_AGO_S = 24 * 3600.0
"""Stands for the time since the last frame when there was none, or the clock went back."""
SUMMARY = (
    *("sun_row", "sun_column", "sun_covered", "near_sun_cloud_fraction", "sun_transmittance"),
    *("pointing_elevation", "pointing_azimuth", "motion_x", "motion_y", "motion_confidence"),
    *("cloud_fraction", "cloud_temperature", "cloud_height"),
)


class Memory(Struct):
    lens: Lens = lens_of(Optics())
    time: float = math.nan
    screen: Screen
    sun_finder: SunFinder
    skyline: Skyline
    background: Background
    motion: MotionTracker
    mounting: Mounting
    intrusions: Intrusions
    nowcast: Nowcast
    cloud_height: CloudHeight

    # The rest is of the last frame alone.
    shot: Shot
    outlook: View
    parts: Separated
    air: Air = Air(0.0, 0.0)
    mask: Mask = np.zeros(SHAPE, np.uint8)

    @classmethod
    def blank(cls, optics: Optics) -> "Memory":
        memory = cls(lens=lens_of(optics))
        memory.skyline.give(optics.skyline_points)
        if optics.saturation != Optics().saturation:
            memory.background.constants = OTHER_CAMERA
        return memory

    @kernel
    def expect_sun(self) -> None:
        self.sun_finder.expect(self.shot, self.lens)

    @kernel
    def locate(self) -> bool:
        """Find the Sun, where the camera points and what is sky. Return whether a skyline shows."""
        view, elapsed_s = self.outlook, self.shot.time - self.time
        view.elapsed_s, self.time = elapsed_s if elapsed_s >= 0 else LONG_AGO_S, self.shot.time
        view.sighting = self.sun_finder.update(self.shot, self.lens)
        view.sighting.aim.fill_sky(self.lens.skyline, view.above_ground, view.root_airmass)
        self.skyline.hide(view)
        return view.has_skyline

    @kernel
    def find_floor(self) -> None:
        self.background.advance(self.shot, self.outlook.elapsed_s)
        self.background.find_floor(self.shot, self.outlook, self.parts)

    @kernel
    def weigh_veil(self) -> None:
        self.background.weigh(self.shot, self.outlook, self.parts)

    @kernel
    def follow_motion(self) -> None:
        self.motion.follow(self.parts.excess, self.parts.sunlight.halo, self.outlook)

    @kernel
    def describe(self, classifier: Classifier) -> None:
        """Hand the classifier its features, with what is likely to lie behind the Sun's glare."""
        parts, sun, stack = self.parts, self.outlook.sun, classifier.features
        has_glare = parts.has_sky and sun.exists
        if has_glare:
            carry_behind(parts.excess, self.motion.previous, sun, self.motion.overall)
        stack[EXCESS], classifier.veil = parts.excess, parts.veil
        if has_glare and not math.isnan(parts.transmittance):
            radius = parts.sunlight.radius
            agree_with_sun(stack[EXCESS], sun, radius, parts.transmittance, parts.unevenness)
        fill_context(parts.excess_sd, stack)
        self.air = air_from(self.shot.weather, self.background.zenith_k)

    @kernel
    def describe_as_paper(self, classifier: Classifier) -> None:
        parts, stack = self.parts, classifier.features
        fill_features(
            self.shot.frame, parts.cleaned, self.motion.speed, parts.sky_k, self.air, stack
        )

    @kernel
    def diagnose(self) -> None:
        """Add to the shot's flags the faults that only show once it has been taken apart."""
        shot, view, air_k = self.shot, self.outlook, self.air.temperature
        shot.flags |= self.mounting.update(shot, view.sighting, self.lens, view.elapsed_s)
        shot.flags |= self.intrusions.update(shot, view, self.parts, self.motion.previous, air_k)

    @kernel
    def learn(self) -> None:
        """Learn from the shot, unless it has a fault that was not mended."""
        self.motion.previous = self.parts.excess
        unmended = self.shot.flags & ~flags.MENDED
        if not unmended:
            self.background.learn(self.outlook, self.parts)
        if not unmended & ~flags.OBSTRUCTED:  # as it may be by a mast that is yet to be learned
            self.skyline.learn(self.shot, self.outlook, self.air.temperature)

    @kernel
    def sum_up(self, classifier: Classifier) -> tuple[tuple[float, ...], int]:
        """Fill the mask and the nowcast, and return the fields in SUMMARY, and the flags."""
        view, parts, mask, stack = self.outlook, self.parts, self.mask, classifier.features
        sun, motion, air_k = view.sun, self.motion.overall, self.shot.weather.air_temperature
        share = cover.decide(classifier.probabilities, classifier.threshold, view.is_sky, mask)
        cloud_k, excess_k = cover.thickest_cloud(
            mask, stack[EXCESS], parts.cleaned, parts.sunlight.halo
        )
        height = self.cloud_height.update(air_k, cloud_k, excess_k, parts, view)
        self.nowcast.forecast(parts.excess, view, parts.transmittance, motion)
        is_covered = sun.exists and mask[round(sun.row), round(sun.column)] == CLOUD
        near_sun = cover.near_sun(mask, sun, self.lens.focal_length)
        elevation, azimuth = view.sighting.aim.direction_of(self.lens.centre)
        x, y = motion.x - motion.turning_x, motion.y - motion.turning_y
        of_sun = sun.row, sun.column, is_covered, near_sun, parts.transmittance
        the_rest = elevation, azimuth, x, y, motion.confidence, share, cloud_k, height
        return of_sun + the_rest, self.shot.flags | self._cautions()

    def _cautions(self) -> int:
        return (
            flags.CALIBRATING * self.parts.is_uncertain
            | flags.NO_MOTION * self.motion.is_first
            | flags.SUN_OUT_OF_VIEW * (not self.outlook.sun.exists)
            | flags.SUN_BEHIND_SKYLINE * self.outlook.hidden_sun.exists
        )

    def turn_round(self) -> None:
        """Keep what was learned, and go on from the last frame with time's sign reversed."""
        self.time = -self.time - CADENCE_S
        self.screen, self.intrusions = Screen(defects=self.screen.defects), Intrusions()
        self.motion, self.nowcast = MotionTracker(), Nowcast()
        self.cloud_height = CloudHeight()
