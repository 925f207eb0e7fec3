"""Compiled code beside the same source run as plain Python."""

import math
import os
import pickle
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skycam.vision.jit import Struct, f32, flat, kernel, pixels, scratch


class Span(NamedTuple):
    low: float
    high: float

    @property
    def width(self):
        return self.high - self.low


class Inner(Struct):
    count: int = 3
    levels: np.ndarray = np.arange(4.0)

    def raised(self, by: float):
        self.count += 1
        self.levels[:] = by
        return self.count


class Outer(Struct):
    is_set: bool = False
    span: Span = Span(1.0, 4.0)
    first: Inner
    second: Inner
    image: np.ndarray = np.zeros((60, 80), f32)

    def change(self, by: float):
        self.is_set, self.span = True, Span(by, self.span.width)
        self.second = self.first
        row = scratch(80, f32)
        row[:] = self.first.raised(by)
        row[70:75] = self.image[0][:5]
        self.image[2] = row
        for at in pixels():
            self.image[at] += f32(1)
        flat(self.image)[81] = len(row[60:200])


def test_a_struct_changes_alike_and_a_copy_or_a_pickle_stands_apart():
    plain, compiled = Outer(), Outer()
    copies = compiled.copy(), pickle.loads(pickle.dumps(compiled))
    plain.change(2)
    kernel(Outer.change)(compiled, 2)
    for each in (plain, compiled):
        assert (each.is_set, each.span, each.first.count, each.second.count) == (True, (2, 3), 4, 3)
        assert (each.first.levels.tolist(), each.second.levels.tolist()) == ([2] * 4, [0, 1, 2, 3])
    np.testing.assert_array_equal(compiled.image, plain.image)
    assert (plain.image[2, 69], plain.image[2, 70], plain.image[1, 1]) == (5, 1, 20)
    assert not any(each.is_set or each.image.any() for each in copies)


def test_what_would_be_misread_is_refused():
    with pytest.raises(TypeError, match="no field spam"):
        Outer(spam=1)
    with pytest.raises(TypeError, match="contiguous"):
        kernel(last_of)(np.zeros(8)[::2])


def last_of(values):
    return values[len(values) - 1]


def counted(start, stop, step):
    total = 0
    for k in range(start, stop, step):
        total = 3 * total + k
    for k in range(start, stop):
        total += k
    for k in range(stop):
        total -= k
    return total


@given(st.integers(-9, 9), st.integers(-9, 9), st.sampled_from([-3, -1, 1, 2]))
def test_ranges_are_pythons(start, stop, step):
    assert kernel(counted)(start, stop, step) == counted(start, stop, step)


def worked(x: float, y: float, n):
    return min(x, y), max(x, y, 0.5), min(n, 2) + 0.0, max(n, x) + 0.0, x**3, abs(y) ** 0.3, n**2.0


@given(*[st.floats(-99, 99) | st.just(math.nan)] * 2, st.integers(-9, 9))
def test_extremes_and_powers_are_pythons(x, y, n):
    np.testing.assert_allclose(kernel(worked)(x, y, n), worked(x, y, n), atol=1e-200)


RUN = """
import pickle, sys
from dataclasses import replace
import numpy as np
from hw_sim import picture_faults as faults
from hw_sim.sky.view import View
from skycam import Direction, Optics, Segmenter, Weather, load_model
from tests.vision.skies import heaps, observe

segmenter, results = Segmenter(load_model("gpc"), Optics(skyline_points=((0, 9), (200, 30)))), []
spoilers = [faults.stripes(0.6, 0, along_rows) for along_rows in (False, True)]
spoilers.append(faults.stuck(faults.patch(58, 78, 2, 2), 400))
for n in range(int(sys.argv[1])):
    sun = Direction(35.0 - n // 8, 180.0)
    aim = Direction(sun.elevation + 18 * np.sin(n // 9), 180 + 28 * np.sin(n // 7))
    known = {"sun": sun, "pointing": aim, "weather": Weather(285, 275), "ghi": 400.0}
    seen = observe(n, heaps(n % 7 * n, -n), 0.6, **known)
    mast = faults.behind(lambda _: faults.structure(View(aim), 168, 3, 42), 285)
    frame = faults.spoil(faults.spoil(seen.frame, mast, 0), spoilers[n % 3], 0)
    if n % 50 == 49:
        seen = replace(seen, pointing=Direction(np.nan, np.inf), time=np.nan)
    results.append(segmenter.step(replace(seen, frame=frame)))
pickle.dump(results, sys.stdout.buffer)
"""


def run(frames, **variables):
    command = [sys.executable, "-c", RUN, str(frames)]
    return pickle.loads(subprocess.check_output(command, env=os.environ | variables))


def test_the_whole_step_gives_what_plain_python_does():
    for plain, compiled in zip(run(2, NUMBA_DISABLE_JIT="1"), run(2), strict=True):
        assert plain.flags == compiled.flags
        # A mended pixel may round to the next hundredth of a kelvin.
        np.testing.assert_allclose(compiled.probability, plain.probability, atol=0.03)
        assert abs(compiled.probability - plain.probability).mean() < 1e-4
        np.testing.assert_allclose(compiled.ghi_forecast, plain.ghi_forecast, rtol=0.01)
        np.testing.assert_allclose(compiled.motion_y, plain.motion_y, atol=0.01)


def test_no_index_leaves_its_array(tmp_path):
    """Compiled code checks none unless told to."""
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert len(run(300, **checked)) == 300
    stray = "import numpy; from skycam.vision.jit import kernel; from {} import last_of as f;"
    stray = stray.format("tests.vision.test_compiled") + "kernel(f)(numpy.zeros(0))"
    ended = subprocess.run(
        [sys.executable, "-c", stray], env=os.environ | checked, capture_output=True
    )
    assert b"IndexError" in ended.stderr
