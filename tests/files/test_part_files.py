"""What a killed run leaves is cleared by the next, and nothing else is."""

import os
import subprocess
import sys
from contextlib import contextmanager

from skycam.exports.result_files import ResultFiles
from skycam.files import part_files
from skycam.files.atomic import atomic_open, atomic_write
from skycam.files.part_files import clear_leftovers, part_file
from skycam.instrument import Site
from skycam.observation import Direction, Observation
from skycam.recordings.recorder import Recorder
from tests.recordings.sample_days import NAME, START, sample_frame

WRITER = """
import pathlib, sys
from skycam.files.atomic import atomic_write
with atomic_write(pathlib.Path(sys.argv[1])) as part:
    part.write_text("theirs")
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def writer(path):
    """Yield a process that stays half way through writing a file until the block ends."""
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def kill_while_writing(path):
    before = names(path.parent)
    with writer(path) as process:
        process.kill()
    assert names(path.parent) - before


def names(folder):
    return {path.name for path in folder.iterdir()}


def write(path):
    with atomic_write(path) as part:
        part.write_text("ours")


def test_the_next_write_clears_what_killed_runs_left(tmp_path):
    for name in ("x.npz", "another day.nc", "no suffix", "é" * 100 + ".a.b"):
        kill_while_writing(tmp_path / name)
        write(tmp_path / "x.npz")
        assert names(tmp_path) == {"x.npz"}


def test_a_replay_makes_room_before_its_work(tmp_path):
    kill_while_writing(tmp_path / "x.nc")
    files = ResultFiles([tmp_path / "y.npz"], "day", Site())
    assert names(tmp_path) == set()
    files.__exit__(KeyboardInterrupt)


def test_a_recorder_clears_its_day_when_it_resumes(tmp_path):
    for name in (f"infrared/{START - 15}IR.png", f"skycam/{START - 15}.npz"):
        (tmp_path / NAME / name).parent.mkdir(parents=True)
        kill_while_writing(tmp_path / NAME / name)
    recorder = Recorder(tmp_path, Site(), max_bytes=1e9, min_free_bytes=0)
    recorder.add(0, Observation(START, sample_frame(0), Direction(30, 180)), {})
    assert list(tmp_path.rglob(".*")) == []


def test_a_run_that_is_alive_keeps_its_files_however_old(tmp_path):
    with writer(tmp_path / "x.npz") as process:
        for path in tmp_path.iterdir():
            os.utime(path, (0, 0))
        write(tmp_path / "x.npz")
    assert process.returncode == 0
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_file_that_a_station_is_writing_is_kept(tmp_path):
    with atomic_open(tmp_path / "state.npz") as file:
        file.write(b"learned")
        write(tmp_path / "x.npz")
    assert (tmp_path / "state.npz").read_bytes() == b"learned"


def test_a_clearing_just_before_the_lock_is_taken_does_no_harm(tmp_path, monkeypatch):
    def clear_first(file, operation):
        monkeypatch.undo()
        clear_leftovers(tmp_path / "x")
        part_files.fcntl.flock(file, operation)

    monkeypatch.setattr(part_files.fcntl, "flock", clear_first)
    with part_file(tmp_path / "x") as part:
        clear_leftovers(tmp_path / "x")
        assert part.exists()


def test_only_our_own_files_are_cleared(tmp_path):
    others = {"x.part.npz", ".x.part.npz", ".x.mine.part.npz", ".notes.0123abcd.part.npz"}
    others |= {"x.skycam-0123abcd.part.npz", ".x.skycam-0123abcd.part.npz.bak"}
    for name in (*others, ".x.0123abcd.part.npz"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / ".x.4567cdef.part.npz").touch()  # skycam 0.1.0 may be writing this one now.
    write(tmp_path / "x.npz")
    assert names(tmp_path) == others | {"x.npz", ".x.4567cdef.part.npz"}
