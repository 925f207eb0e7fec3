"""The skyline on its own, as the camera follows the Sun past things that are fixed to the roof."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from hw_sim.picture_faults import behind, spoil, structure
from hw_sim.sky.view import View
from skycam import Direction, Optics, Weather
from skycam.vision.frame import view as frame_view
from skycam.vision.jit import kernel
from skycam.vision.physics.geometry import Aim, Pixel
from skycam.vision.screening.screen import Screen
from skycam.vision.sun.finder import Sighting
from skycam.vision.surroundings.skyline import Skyline
from tests.vision.skies import AIR, observe, shot_of

MIDDLE = Pixel(29.5, 39.5)
WEATHER = Weather(AIR.air_kelvin, AIR.air_kelvin - 10)


def sun_at(index):
    return Direction(30 + 0.02 * index, 150 + 0.06 * index)


def outlook_of(skyline, pointing):
    aim = Aim(pointing, MIDDLE, 83.0)
    outlook = frame_view.View(sighting=Sighting(aim, MIDDLE))
    kernel(Aim.fill_sky)(aim, 7.0, outlook.above_ground, outlook.root_airmass)
    kernel(Skyline.hide)(skyline, outlook)
    return outlook


def watch(cover, frames, skyline=None, glow_k=AIR.air_kelvin, weather=WEATHER):
    """Yield each frame's outlook, and how much of each pixel the thing in view covers."""
    skyline, screen = skyline or Skyline(), Screen()
    for index in frames:
        clear = observe(index, sun=sun_at(index), weather=weather)
        covered, outlook = cover(View(clear.sun)), outlook_of(skyline, clear.sun)
        frame = spoil(clear.frame, behind(lambda _, share=covered: share, glow_k), 0)
        screen.update(shot := shot_of(replace(clear, frame=frame)))
        kernel(Skyline.learn)(skyline, shot, outlook, 285)
        yield outlook, covered


@pytest.mark.parametrize("weather", [WEATHER, None])
@pytest.mark.parametrize("shape", [(168, 3, 42), (135, 0.8, 38), (175, 25, 22)])
def test_a_mast_or_a_building_is_not_sky_within_ten_minutes(shape, weather):
    azimuth, width, height = shape
    seen = list(watch(lambda view: structure(view, *shape), range(90), weather=weather))
    for index in range(40, 90):
        outlook, covered = seen[index]
        assert (covered > 0.1).sum() > 40
        assert (outlook.is_sky & (covered > 0.1)).sum() <= 5
        near = structure(View(sun_at(index)), azimuth, width + 5, height + 2.5) > 0
        assert (outlook.is_sky | near | ~outlook.above_ground).all()


def test_it_is_known_at_once_on_another_day_and_forgotten_when_it_goes():
    skyline = Skyline()
    list(watch(lambda view: structure(view, 168, 3, 42), range(60), skyline))
    gone = [outlook for outlook, _ in watch(lambda _: 0, range(40), skyline)]
    mast = structure(View(sun_at(0)), 168, 3, 42) > 0.5
    assert not gone[0].is_sky[mast].any()
    assert gone[-1].is_sky.all()


def test_the_sun_goes_behind_a_mast_and_comes_out():
    seen = list(watch(lambda view: structure(view, 157, 2, 42), range(220)))
    for outlook, covered in seen:
        assert outlook.sun.exists != outlook.hidden_sun.exists
        assert outlook.hidden_sun.exists or covered[29:31, 39:41].max() < 0.3
    assert seen[30][0].sun == seen[-1][0].sun == MIDDLE


@pytest.mark.parametrize(
    ("elevation", "edge_degrees", "glow_k"),
    [(40, 0.5, 285), (12, 4, 285), (12, 0.5, 268)],
    ids=["aloft", "soft", "cold"],
)
def test_a_cloud_that_stands_for_an_hour_is_not_skyline(elevation, edge_degrees, glow_k):
    centre = View(Direction(elevation, 165)).axes[0]

    def cloud(view):
        away = np.degrees(np.arccos(np.tensordot(centre, view.rays, 1).clip(max=1)))
        return np.clip((9 - away) / edge_degrees, 0, 1)

    for outlook, covered in watch(cloud, range(240), glow_k=glow_k):
        assert (covered > 0.9).sum() > 40
        assert outlook.is_sky.all()


def test_an_owners_skyline_runs_round_through_north_and_may_have_walls():
    points = [[350, 30], [10, 30], [10, 12], [180, 0], [350 - 1e-6, 12]]
    optics = msgspec.convert({"skyline_points": points}, Optics)
    (skyline := Skyline()).give(optics.skyline_points)
    outlook = outlook_of(skyline, Direction(25.0, 0.0))
    for elevation, azimuth, is_sky in [(28, 355, 0), (32, 5, 1), (20, 12, 1), (10, 14, 0)]:
        row, column = outlook.sighting.aim.project(Direction(elevation, azimuth))
        assert outlook.is_sky[round(row), round(column)] == is_sky
    assert outlook.hidden_sun == MIDDLE
