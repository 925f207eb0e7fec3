"""Simulated scenes, segmented once and then forecast as often as the tests like."""

from functools import cache

import numpy as np

from hw_sim.daylight.scenes import Scene
from scripts.daylight_runs import run, site_of
from skycam import Optics
from skycam.forecast.forecaster import Forecaster

FRAMES = 200


def segmented(family, number=0):
    return _segmented(family, number)


@cache
def _segmented(family, number):
    scene = Scene(family, number, "test")
    return scene, list(run(scene, frames=FRAMES))


def outlooks(family, readings=None, change=lambda number, result: result):
    """Return each frame's outlook, given a reading for each and some change to its result."""
    (scene, frames), forecaster = segmented(family), Forecaster()
    return [
        forecaster.step(change(number, result), excess, reading, site_of(scene), Optics())
        for number, ((result, excess, _), reading) in enumerate(
            zip(frames, [None] * FRAMES if readings is None else readings, strict=True)
        )
    ]


def readings_of(family):
    return np.array([frame.truth.observation.ghi for frame in segmented(family)[1]])


def column(rows, name):
    return np.array([getattr(row, name) for row in rows])
