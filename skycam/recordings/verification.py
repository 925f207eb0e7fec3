"""Replays a day that has a pyranometer's table, to see how the forecast would have done."""

from collections.abc import Callable

from skycam.forecast.trial import Record, Trial
from skycam.observation import Observation
from skycam.recordings.day import Day
from skycam.recordings.replay import Replay
from skycam.result import Result
from skycam.vision.segmenter import Segmenter, excess_of, optics_of


def try_forecast(replay: Replay, day: Day, on_frame: Callable[[], object]) -> Record:
    trial = Trial(replay.site)

    def add(observation: Observation, result: Result, segmenter: Segmenter) -> None:
        trial.add(result, excess_of(segmenter), observation.ghi, optics_of(segmenter))
        on_frame()

    replay.run(day, sinks=[add])
    return trial.record()
