"""A plot of some quantities through a day, for the pictures."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray
from PIL import ImageDraw

from skycam.exports import drawing
from skycam.exports.drawing import colour, font
from skycam.observation import CADENCE_S

Values = NDArray[np.float64]
Ink = tuple[int, ...]

TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
INK, GRID = colour(drawing.INK), colour(drawing.GRID)


class TimePlot:
    """`box` is its left, top, right and bottom. Values run from 0 to `most`."""

    def __init__(
        self, draw: ImageDraw.ImageDraw, box: tuple[int, int, int, int], times: Values, most: float
    ) -> None:
        self._draw, self._times, self._most = draw, times, most
        self._left, self._top, self._right, self._bottom = box
        self._start, self._span = times[0], max(times[-1] - times[0], CADENCE_S)

    def x_of(self, time: float | Values) -> Values:
        return np.asarray(
            self._left + (time - self._start) / self._span * (self._right - self._left)
        )

    def axes(self, levels: Sequence[float], form: str) -> None:
        draw, start, span, bottom = self._draw, self._start, self._span, self._bottom
        for level in levels:
            y = float(self._y_of(level))
            draw.line((self._left, y, self._right, y), GRID)
            draw.text((self._left - 8, y), format(level, form), INK, font(13), anchor="rm")
        steps = (60 * minutes for minutes in TICK_MINUTES if span <= 12 * 60 * minutes)
        step = next(steps, 86400 * math.ceil(span / 12 / 86400))
        clock = "%H:%M" if span < 86400 else "%m-%d %Hh"
        for tick in range(math.ceil(start / step) * step, int(start + span) + 1, step):
            x, label = float(self.x_of(tick)), datetime.fromtimestamp(tick, UTC).strftime(clock)
            draw.line((x, self._top, x, bottom + 4), GRID)
            draw.text((x, bottom + 16), label, INK, font(13), anchor="mm")
        draw.text((self._left - 50, bottom + 16), "UTC", INK, font(13), anchor="lm")

    def line(self, values: Values, ink: Ink, width: int = 2) -> None:
        for points in self._stretches(values):
            if len(points) == 1:
                self._draw.circle(points[0].tolist(), 2, ink)
            else:
                self._draw.line(points.ravel().tolist(), ink, width)

    def band(self, low: Values, high: Values, ink: Ink) -> None:
        for below, above in zip(self._stretches(low), self._stretches(high), strict=True):
            self._draw.polygon(np.vstack([below, above[::-1]]).ravel().tolist(), ink)

    def key(self, height: int, entries: Sequence[tuple[str, Ink]]) -> None:
        """Name the colours, this far above the plot."""
        left, y = float(self._left), self._top - height
        for label, ink in entries:
            self._draw.line((left, y, left + 18, y), ink, 3)
            self._draw.text((left + 24, y), label, INK, font(13), anchor="lm")
            left += 54 + self._draw.textlength(label, font(13))

    def _y_of(self, value: float | Values) -> Values:
        return np.asarray(
            self._bottom + np.clip(value / self._most, 0, 1) * (self._top - self._bottom)
        )

    def _stretches(self, values: Values) -> Iterator[Values]:
        """Yield the points of each run that has no long gap."""
        times, known = self._times, np.isfinite(values)
        points = np.column_stack([self.x_of(times), self._y_of(values)])[known]
        gaps = np.flatnonzero(np.diff(times[known]) > 4 * np.median(np.diff(times, prepend=0))) + 1
        return (stretch for stretch in np.split(points, gaps) if len(stretch))
