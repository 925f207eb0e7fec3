"""Options that `run` and `check` share."""

import click

DEFAULT_CAMERA = "2.5"

simulated_camera = click.option(
    "--simulated-camera",
    type=click.Choice([DEFAULT_CAMERA, "3.5"]),
    help=f"The Lepton that --simulate has.  [default: {DEFAULT_CAMERA}]",
)


def camera_to_simulate(chosen: str | None, simulating: bool) -> str:
    if chosen and not simulating:
        raise click.UsageError("--simulated-camera needs --simulate: a real one is recognised")
    return chosen or DEFAULT_CAMERA
