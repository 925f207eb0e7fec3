"""`skycam label`."""

from dataclasses import replace
from pathlib import Path

import click

from skycam.cli import experiment
from skycam.errors import SkycamError


@click.command("label")
@experiment.inputs
@experiment.model_option
@click.option(
    "--count",
    type=click.IntRange(1, 10_000),
    default=12,
    show_default=True,
    metavar="N",
    help="Export N frames, spread evenly over the recordings.",
)
@click.option(
    "--time",
    "times",
    type=int,
    multiple=True,
    metavar="SECONDS",
    help="Export the frame of this Unix time instead. May be repeated.",
)
@click.option("--check", is_flag=True, help="Export nothing; show how the labels are read back.")
def command(
    paths: tuple[Path, ...],
    labels_folder: Path,
    config_file: Path | None,
    state: str | None,
    model_name: str | None,
    count: int,
    times: tuple[int, ...],
    check: bool,
) -> None:
    """Export frames to label in a paint program.

    PATH is any recording that `replay` reads. Each label starts as the mask of `replay
    --hindsight`: paint clear sky black, cloud white, and what is doubtful mid-grey. A label that
    exists is never replaced.
    """
    stream = experiment.open_stream(paths, config_file, state, model_name)
    from skycam.training.evaluation import score_frame
    from skycam.training.examples import require_both_classes
    from skycam.training.export import GUIDES, export, spread

    if check:
        frames = experiment.labelled_frames(stream, experiment.open_labels(labels_folder))
        click.echo("     frame  clear  cloud  not scored  unlike the mask")
        for frame in frames:
            hits, misses, false_alarms, rejections = counts = score_frame(frame)
            click.echo(
                f"{int(frame.result.time):10}  {rejections + false_alarms:5}  {hits + misses:5}"
                f"  {frame.result.mask.size - sum(counts):10}  {misses + false_alarms:15}"
            )
        classes = [frame.example.labels for frame in frames]
        require_both_classes(classes, f"{labels_folder}: the frames")
        return

    wanted = set(times)
    if not times:
        with experiment.progress("Reading", sum(map(len, stream.days))) as advance:
            wanted = set(spread(replace(stream, on_frame=advance).times(), count))
    with experiment.progress("Segmenting", sum(map(len, stream.days_with(wanted)))) as advance:
        best = replace(stream.replay, hindsight=True)
        found = replace(stream, replay=best, on_frame=advance).segment(wanted)
    if missing := sorted(wanted - set(found)):
        raise SkycamError(f"there is no frame at {missing[0]} in the days given")
    with experiment.writing(labels_folder), experiment.progress("Drawing", len(found)) as advance:
        new = 0
        for time, segmented in found.items():
            new += export(time, segmented, labels_folder)
            advance()
    click.echo(
        f"Wrote {new} first guesses in {labels_folder}, and kept {len(found) - new} labels."
        f"\nPaint clear sky black, cloud white and doubt mid-grey, looking at the pictures in"
        f" {labels_folder / GUIDES}.\nThen run this command again with --check."
    )
