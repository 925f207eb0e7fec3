from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from skycam import Direction
from skycam.vision.jit import kernel
from skycam.vision.motion.flow import Flow
from tests.vision.skies import COLUMN, ROW, SUN, disc, heaps, observe, segment, texture

SHIFTS = [(0, 0), (0.3, -0.1), (1.5, 0), (-2.4, 1.7), (0, 6), (-6, 0), (4.2, -4.2), (5.5, 2.3)]
INSIDE = np.s_[10:-10, 10:-10]
EVERYWHERE = np.ones((60, 80), np.float32)


def flow(before, after, weight=EVERYWHERE):
    """Each pixel's, which is its block's."""
    kernel(Flow.find)(found := Flow(), before.astype(np.float32), after.astype(np.float32), weight)
    return SimpleNamespace(x=np.kron(found.x, np.ones((2, 2))), y=np.kron(found.y, np.ones((2, 2))))


@pytest.mark.parametrize(("x", "y"), SHIFTS)
def test_flow_is_in_true_pixels_despite_noise_and_a_shutter_jump(x, y):
    noise = np.random.default_rng(0).normal(0, 0.13, (2, 60, 80))
    found = flow(4 * texture() + noise[0], 4 * texture(x, y) + noise[1] + 2)
    assert np.percentile(np.hypot(found.x - x, found.y - y)[INSIDE], 99) < 0.2


@pytest.mark.parametrize(("x", "y"), SHIFTS)
def test_flow_on_real_cloud(cloudy_day, x, y):
    image = np.minimum(cloudy_day[100].frame / 100, 275)
    padded = np.pad(image, 20, "reflect")
    turn = np.exp(-2j * np.pi * (np.fft.fftfreq(120) * x + np.fft.fftfreq(100)[:, None] * y))
    found = flow(image, np.fft.ifft2(np.fft.fft2(padded) * turn).real[20:-20, 20:-20])
    assert np.median(np.hypot(found.x - x, found.y - y)[INSIDE]) < 0.1


def test_flow_differs_across_the_frame_and_ignores_what_has_no_weight():
    sheared = flow(4 * texture(), 4 * texture(x=1 + ROW / 30))
    assert np.abs(sheared.x - (1 + ROW / 30))[INSIDE].max() < 0.2
    is_cloud = COLUMN % 20 > 3
    still = 9 * texture(seed=1)
    images = (np.where(COLUMN % 20 == 1, still, 4 * texture(x)) for x in (0, 0.4))
    assert np.median(flow(*images, is_cloud.astype(np.float32)).x) == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize(("x", "y"), SHIFTS[1:])
def test_the_segmenter_reports_motion_and_speed(segmenter, x, y):
    for index in range(12):
        cloud = heaps(index * x, index * y)
        result = segmenter.step(observe(index, cloud))
        if index:
            assert (result.motion_x, result.motion_y) == pytest.approx((x, y), abs=0.2)
            assert result.motion_confidence > 0.5
            at_edges = ((cloud > 2) & (cloud < 13))[INSIDE]
            error = np.abs(segmenter.features[7] - np.hypot(x, y))[INSIDE][at_edges]
            assert np.median(error) < 0.2


def test_the_trackers_own_turning_is_not_cloud_motion():
    step = np.degrees(0.8 / 83)
    frames = [
        observe(n, heaps(0, 0.8 * n), pointing=Direction(SUN.elevation + n * step, SUN.azimuth))
        for n in range(6)
    ]
    result = segment(frames)[-1]
    assert (result.motion_x, result.motion_y) == pytest.approx((0, 0), abs=0.15)


def test_clear_sky_has_no_motion():
    result = segment(observe(index) for index in range(5))[-1]
    assert np.isnan(result.motion_x)
    assert result.motion_confidence == 0


@pytest.mark.parametrize("gap_s", [0, 600, 86400, -3600])
def test_the_first_frame_and_one_after_a_gap_get_a_mask_without_motion(gap_s):
    first, later = observe(0, heaps()), observe(1, heaps(20))
    results = segment([first, replace(later, time=first.time + gap_s)])
    for result, cloud in zip(results, (heaps(), heaps(20)), strict=True):
        assert "no_motion" in result.flags
        assert np.isnan(result.motion_x)
        assert (result.mask[cloud > 10] == 1).mean() > 0.97
        assert (result.mask[cloud == 0] == 0).mean() > 0.97


GROWING = {
    "thickens": lambda n: 0.6 * n * np.exp(-((ROW - 20) ** 2 + (COLUMN - 25) ** 2) / 128),
    "widens": lambda n: 15 * disc(18, 58, 3 + 0.5 * n),
    "widens from a corner": lambda n: 15 * disc(8, 10, 8 + 0.6 * n),
    "shrinks": lambda n: 15 * disc(42, 20, 16 - 0.4 * n),
}


@pytest.mark.parametrize("how", GROWING)
def test_cloud_that_changes_in_place_is_not_surely_moving(how):
    results = segment(observe(n, GROWING[how](n)) for n in range(24))
    moving = [r.motion_confidence for r in results if np.hypot(r.motion_x, r.motion_y) > 0.15]
    assert max(moving, default=0) < 0.5
    assert max(result.cloud_fraction for result in results) > 0.05


def test_cloud_that_grows_as_it_moves_is_still_followed():
    clouds = (10 * np.clip(texture(n) - 1 + 0.05 * n, 0, 1.5) for n in range(20))
    result = segment(observe(n, cloud) for n, cloud in enumerate(clouds))[-1]
    assert (result.motion_x, result.motion_y) == pytest.approx((1, 0), abs=0.2)
    assert result.motion_confidence > 0.7
