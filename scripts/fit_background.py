"""Fits the background's constants: tries each a step up and down, and keeps what lowers the cost.

The cost is 1 − J at 1 K over training scenes, plus a penalty for nearing any limit on the real
days, or for calling a clear sky cloudy when its Sun is unusual. Each trial takes a minute or two.
With no NAMES it tries them all. It prints what to change in `background/constants.py`.
"""

import math
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import click
import numpy as np

from hw_sim.sky.backdrops import RealBackdrop
from hw_sim.sky.sensor import digitise
from scripts import real_sky
from scripts.scene_runs import CLEAR_DAY, CLOUDY_DAY, SceneId, labels_of, real_day, scenes
from skycam import Observation, Result, Segmenter, load_model
from skycam.result import CLOUD
from skycam.training.scores import confusion, pooled
from skycam.vision.background.constants import Constants

MARGIN, PENALTY = 0.8, 0.05
"""A figure beyond this share of its limit costs so much for each e-fold."""
UNUSUAL_SUNS, MOST_FALSE_CLOUD = (0.7, 1.4), 0.05
NAMES = tuple(Constants.__annotations__)


def segment(constants: Constants, observations: Iterable[Observation]) -> list[Result]:
    segmenter = Segmenter(load_model())
    segmenter._memory.background.constants = constants
    return [segmenter.step(observation) for observation in observations]


def scene_cost(constants: Constants, scene: SceneId) -> float:
    shots = list(scene.shots())
    results = segment(constants, (shot.observation for shot in shots))
    pairs = zip(shots, results, strict=True)
    return 1 - pooled(confusion(r.mask == CLOUD, labels_of(shot, r, 1.0)) for shot, r in pairs).j


def real_cost(constants: Constants) -> float:
    run, clear, cloudy = partial(segment, constants), real_day(CLEAR_DAY), real_day(CLOUDY_DAY)
    first, second = run(clear), run(cloudy)
    right = real_sky.known_sky(clear + cloudy, first + second)
    steady = real_sky.steadiness(cloudy, second, first, run)
    shares = [(1 - right[name]) / (1 - floor) for name, floor in real_sky.FLOORS.items()]
    shares += [steady[name] / limit for name, limit in real_sky.LIMITS.items()]

    backdrop = RealBackdrop(clear, RealBackdrop.WINTER, mirrored=False)
    moments = [backdrop.cloudless(index, 0) for index in range(200)]
    for strength in UNUSUAL_SUNS:
        frames = (digitise(each.sky + strength * each.sunlight) for each in moments)
        results = run(
            replace(seen, frame=frame) for seen, frame in zip(clear, frames, strict=False)
        )
        shares.append(real_sky.stack(results, "cloud_fraction").mean() / MOST_FALSE_CLOUD)
    return PENALTY * sum(math.log(max(share / MARGIN, 1)) for share in shares)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES), metavar="[NAMES]...")
@click.option("--step", default=1.3, show_default=True, help="The factor to try.")
@click.option("--each", default=3, show_default=True, help="Scenes and composites a family.")
def main(names: tuple[str, ...], step: float, each: int) -> None:
    with ProcessPoolExecutor() as pool:

        def cost_of(constants: Constants) -> float:
            real = pool.submit(real_cost, constants)
            costs = pool.map(partial(scene_cost, constants), scenes("train", each))
            return float(np.mean(list(costs))) + real.result()

        best = Constants()
        lowest = cost_of(best)
        print(f"cost {lowest:.4f}", flush=True)
        for name in names or NAMES:
            for factor in (step, 1 / step):
                while True:
                    trial = best.copy()
                    setattr(trial, name, float(f"{getattr(best, name) * factor:.2g}"))
                    if (cost := cost_of(trial)) > lowest - 1e-4:
                        break
                    best, lowest = trial, cost
                    print(f"cost {lowest:.4f} with {name} = {getattr(best, name)}", flush=True)


if __name__ == "__main__":
    main()
