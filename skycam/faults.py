"""The flags that name a fault in the picture or the set-up, and what to do about each.

Importing this does not import numba. Subscribers rely on the names: add to them, and change none.
"""

from collections.abc import Collection
from typing import NamedTuple

WRONG_UNITS = "wrong_units"
GARBLED_FRAME = "garbled_frame"
SHUTTER_CLOSED = "shutter_closed"
GHOST_IMAGE = "ghost_image"
FROZEN_FRAME = "frozen_frame"
BAD_PIXELS = "bad_pixels"
WET_WINDOW = "wet_window"
OBSTRUCTED = "obstructed"
CAMERA_UPSIDE_DOWN = "camera_upside_down"
CAMERA_ROLLED = "camera_rolled"
SUN_MISPLACED = "sun_misplaced"
WEATHER_IMPLAUSIBLE = "weather_implausible"


class Fault(NamedTuple):
    symptom: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.symptom}: {self.remedy}"


FAULTS = {
    WRONG_UNITS: Fault(
        "the frames are not in hundredths of a kelvin",
        "cycle the camera's power, and check that it is a radiometric Lepton",
    ),
    GARBLED_FRAME: Fault(
        "much of each frame is dead or scrambled",
        "reseat the camera in its socket, and replace it if that does not help",
    ),
    SHUTTER_CLOSED: Fault(
        "the camera sees only its shutter, or a cover",
        "uncover the window, or else free the shutter or replace the camera",
    ),
    GHOST_IMAGE: Fault(
        "the shutter did not close, and left a negative of the scene",
        "if it keeps happening, check the camera's supply and free the shutter",
    ),
    FROZEN_FRAME: Fault("the same frame keeps coming", "cycle the camera's power"),
    BAD_PIXELS: Fault(
        "over 1 % of the pixels are bad, and are filled in from their neighbours",
        "reseat the camera, and replace it if they spread",
    ),
    WET_WINDOW: Fault(
        "dew, frost or rain is on the window, and looks like cloud",
        "wipe it or let it dry, and heat it if this is frequent",
    ),
    OBSTRUCTED: Fault("something warm and close is in view", "clear the window and its view"),
    CAMERA_UPSIDE_DOWN: Fault("the sky is upside down", "change camera.upside_down"),
    CAMERA_ROLLED: Fault("the horizon is not level", "turn the camera until its rows are level"),
    SUN_MISPLACED: Fault(
        "the Sun is not where the clock, the site and the tracker put it",
        "check the clock, the signs of site.latitude and site.longitude, and the tracker's zero; "
        "in sunshine, `skycam check` says which",
    ),
    WEATHER_IMPLAUSIBLE: Fault(
        "the weather does not fit the sky, and is not used",
        "see that it is in °C, not Fahrenheit, and that its sensor is not stuck at zero",
    ),
}

NO_PICTURE = frozenset({WRONG_UNITS, GARBLED_FRAME, SHUTTER_CLOSED, GHOST_IMAGE})
"""With one of these, the whole mask is "not sky"."""
NOT_LIVE = NO_PICTURE | {FROZEN_FRAME}
MENDED = frozenset({BAD_PIXELS, WEATHER_IMPLAUSIBLE})
"""With only these, the result is sound."""
LASTING_MASKS = 8


class FaultWatch:
    """Tells the faults that last from those that pass. One thread writes, and any may read."""

    def __init__(self) -> None:
        self.masks = dict.fromkeys(FAULTS, 0)
        """How many masks have carried each flag."""
        self.lasting: tuple[str, ...] = ()
        self._scores = dict.fromkeys(FAULTS, 0)

    def add(self, flags: Collection[str]) -> tuple[str, ...]:
        """Take a mask's flags, and return the faults that have only now become lasting.

        That takes two minutes of a flag, net of the masks without it; as long again ends it.
        """
        if FAULTS.keys().isdisjoint(flags) and not any(self._scores.values()):
            return ()
        for name, score in self._scores.items():
            self.masks[name] += name in flags
            self._scores[name] = min(max(score + (1 if name in flags else -1), 0), LASTING_MASKS)
        new = tuple(
            name
            for name, score in self._scores.items()
            if score == LASTING_MASKS and name not in self.lasting
        )
        self.lasting = (*(name for name in self.lasting if self._scores[name]), *new)
        return new
