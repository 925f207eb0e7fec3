"""Builds a guest's files from Debian's packages and from wheels, and tallies what a trial finds."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from deploy.check_arm import SYSTEMS, is_compiled, requirements, wheel_options
from scripts.environment import ROOT

Figure = tuple[bool, str]
"""Whether a target is met, and what was measured."""


def run(*command: str | Path) -> str:
    """Return a command's output, which is shown only if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def require(packages: dict[str, str]) -> None:
    """Take each command that is needed, with the Debian package that has it."""
    missing = [package for command, package in packages.items() if not shutil.which(command)]
    if missing:
        raise click.ClickException(f"first run: sudo apt-get install {' '.join(missing)}")


def bootstrap(folder: Path, architecture: str, variant: str, packages: Iterable[str]) -> None:
    options = f"--architectures={architecture}", f"--variant={variant}", "--skip=check/empty"
    private = "unshare", "--mount"  # so that not even a kill leaves /dev mounted in the folder
    run(*private, "mmdebstrap", *options, f"--include={','.join(packages)}", "bookworm", folder)


def fetch_wheels(action: Sequence[str], machine: str, more: Iterable[str]) -> None:
    """Have pip download or install all of a station's wheels, for Bookworm on that machine."""
    wheels = [line for line in requirements() if not is_compiled(line)]
    options = wheel_options(*SYSTEMS["Bookworm"], machine)
    run(sys.executable, "-m", "pip", *action, *options, *wheels, *more)


def export(revision: str, folder: Path) -> str:
    """Put a commit's files in a new folder, and return its short name."""
    folder.mkdir(parents=True)
    run("git", "-C", ROOT, "archive", f"--output={folder}.tar", revision)
    run("tar", "-xf", f"{folder}.tar", "-C", folder)
    Path(f"{folder}.tar").unlink()
    return run("git", "-C", ROOT, "rev-parse", "--short", revision).strip()


def conclude(figures: Iterable[Figure]) -> None:
    """Print each figure as it comes, and exit with 1 if any is missed."""
    began, missed = time.monotonic(), False
    for met, text in figures:
        click.echo(f"{'met   ' if met else 'MISSED'} {time.monotonic() - began:5.0f} s  {text}")
        missed |= not met
    sys.exit(missed)
