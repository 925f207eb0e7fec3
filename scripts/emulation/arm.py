"""Compile the kernels on emulated 64-bit ARM, test them there, and compare a real day's masks.

    sudo .venv/bin/python -m scripts.emulation.arm DAY.zip

It runs this checkout on a Pi 4's Cortex-A72 and Debian's own Python, with no network.
It exits with 1 if anything is missed.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

from scripts.emulation.debian import Figure, bootstrap, conclude, fetch_wheels, require, run
from scripts.environment import ROOT
from skycam.result import CLEAR, CLOUD

TESTS = (
    "tests/vision",
    "tests/wire/test_messages.py",
    *(f"tests/devices/test_{name}.py" for name in ("vospi", "sensors", "connections")),
)
TEST_PACKAGES = ("hypothesis", "msgpack", "pvlib", "pytest", "pytest-timeout")
SAME_AS_HERE = ("numba", "numpy")
PROCESSOR = "cortex-a72"
LEAST_EQUAL = 0.999
LEAST_SHARE = 0.05
"""Of cloud, and of clear sky: masks that are all of one kind would agree by themselves."""

# A script, so that Python can start more of itself with no handler for ARM in the host's kernel.
PYTHON = """#!/bin/sh
export PYTHONHOME={root}/usr PYTHONPATH={packages}:{checkout}
export NUMBA_CPU_NAME={processor} NUMBA_CPU_FEATURES=+neon
export NUMBA_CACHE_DIR="${{NUMBA_CACHE_DIR:-{cache}}}"
exec qemu-aarch64-static -cpu {processor} -L {root} -0 "$0" {root}/usr/bin/python3.11 "$@"
"""


def build_python(folder: Path) -> Path:
    root, packages, python = folder / "root", folder / "packages", folder / "python"
    bootstrap(root, "arm64", "extract", ("python3", "libstdc++6"))
    shutil.rmtree(root / "dev")  # or qemu would open these nodes in place of the real ones
    pinned = (f"{name}=={version(name)}" for name in SAME_AS_HERE)
    fetch_wheels(["install", f"--target={packages}"], "aarch64", [*TEST_PACKAGES, *pinned])
    (about := packages / "skycam.dist-info").mkdir()
    (about / "METADATA").write_text(f"Name: skycam\nVersion: {version('skycam')}\n")
    places = {"root": root, "packages": packages, "checkout": ROOT, "cache": folder / "cache"}
    python.write_text(PYTHON.format(processor=PROCESSOR, **places))
    python.chmod(0o755)
    return python


def trial(folder: Path, day: Path, tests: Sequence[str]) -> Iterator[Figure]:
    click.echo(f"Trying {run('git', '-C', ROOT, 'describe', '--always', '--dirty').strip()}")
    arm = build_python(folder)

    def offline(python: str | Path, *arguments: str | Path) -> Figure:
        done = subprocess.run(
            ["unshare", "--net", python, *arguments],
            cwd=ROOT,
            env=os.environ | {"SKYCAM_GIRASOL": str(day.parent)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        said = done.stdout.strip()
        return (False, said) if done.returncode else (True, said.rpartition("\n")[2])

    machine = offline(arm, "-c", "import platform; print(platform.machine())")[1]
    yield machine == "aarch64", f"Python runs on {machine}"
    yield offline(arm, "-m", "skycam", "run", "--compile-only")

    outputs = {arm: folder / "arm.npz", Path(sys.executable): folder / "here.npz"}
    for python, output in outputs.items():
        succeeded, said = offline(python, "-m", "skycam", "replay", day, "--out", output)
        if not succeeded:
            raise click.ClickException(said)
    there, here = (np.load(output)["mask"] for output in outputs.values())
    equal, clear, cloud = there == here, np.mean(here == CLEAR), np.mean(here == CLOUD)
    yield (
        equal.mean() >= LEAST_EQUAL and min(clear, cloud) >= LEAST_SHARE,
        f"{equal.mean():.4%} of the pixels of {len(here)} masks equal this machine's, and "
        f"{equal.mean(axis=(1, 2)).min():.2%} of the worst mask's; "
        f"{cloud:.0%} are cloud and {clear:.0%} clear",
    )
    yield offline(arm, "-m", "pytest", "-q", "--tb=line", "--timeout=0", "--fail-on-skip", *tests)


@click.command(help=__doc__)
@click.argument("day", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--test", "tests", multiple=True, default=TESTS, help="Run only these, to save time.")
def main(day: Path, tests: Sequence[str]) -> None:
    require(
        {
            "mmdebstrap": "mmdebstrap",
            "qemu-aarch64-static": "qemu-user-static",
            "unshare": "util-linux",
        }
    )
    with TemporaryDirectory(prefix="skycam-arm-") as folder:
        conclude(trial(Path(folder), day.resolve(), tests))


if __name__ == "__main__":
    main()
