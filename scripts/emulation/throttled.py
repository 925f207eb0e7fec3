"""See whether frames arrive whole, against the camera's deadlines, on a slow and busy core.

    sudo .venv/bin/python -m scripts.emulation.throttled [--seconds 90] [--no-priority]

The unchanged daemon segments, records and serves its page on one core, which it shares with ten
clients that never pause and with four busy loops. The camera runs in real time on another.
It exits with 1 if anything is missed.
"""

import json
import os
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from pathlib import Path
from subprocess import PIPE, Popen
from urllib.request import ProxyHandler, build_opener

import click
import numpy as np
from PIL import Image

from scripts.emulation.bridge import Bridge
from scripts.emulation.debian import Figure, conclude, require, run
from scripts.emulation.seccomp import Call
from skycam.observation import CADENCE_S
from skycam.recordings.frames import frame_time
from skycam.wire.subscriber import Subscriber

CLIENTS, BUSY_LOOPS = 10, 4
CAMERAS = ["2.5 spi bursts", "3.5 spi bursts", "2.5 spi continuous", "3.5 spi continuous"]
CAMERAS += ["2.5 usb bursts", "3.5 usb bursts"]
PAGE, ENDPOINT = "127.0.0.1:8080", "tcp://127.0.0.1:5556"  # in a network of the trial's own
LEAST_WHOLE = 0.99

# Between two transfers of one readv, the kernel has to get the caller's thread back on its core.
# This waits out the same transfers there, at the same priority, and tells when each could begin.
STAND_IN = """
import os, struct, time
while request := os.read(0, 12):
    count, seconds = struct.unpack("=Id", request)
    for _ in range(count):
        os.write(1, struct.pack("d", time.monotonic()))
        time.sleep(seconds)
"""


@contextmanager
def helper(*command: str) -> Iterator["Popen[bytes]"]:
    with Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0) as process:
        try:
            yield process
        finally:
            process.kill()


def station_under_load(config: str, seconds: float) -> None:
    """Run the daemon and its clients, and print its last status and the number of answers."""

    def browse(_: int) -> int:
        opener, answers = build_opener(ProxyHandler({})), 0
        for path in cycle(["", "_view", "_view", "_view", "health", "metrics"]):
            if time.monotonic() > deadline:
                break
            with suppress(OSError), opener.open(f"http://{PAGE}/{path}", timeout=30) as response:
                answers += bool(response.read())
        return answers

    with ExitStack() as stack:
        stack.enter_context(helper(sys.executable, "-m", "skycam", "run", "--config", config))
        stream = stack.enter_context(Subscriber(ENDPOINT, timeout=300))
        first = next(iter(stream)).time
        for _ in range(BUSY_LOOPS):
            stack.enter_context(helper("sh", "-c", "while :; do :; done"))
        deadline = time.monotonic() + seconds
        with ThreadPoolExecutor(CLIENTS) as pool:
            answers = sum(pool.map(browse, range(CLIENTS)))
        with build_opener(ProxyHandler({})).open(f"http://{PAGE}/metrics") as response:
            lines = response.read().decode().splitlines()
    faults = [line for line in lines if line.startswith("skycam_faults_total{")]
    counts = {line.split('kind="')[1].split('"')[0]: float(line.split()[-1]) for line in faults}
    counts = {kind: round(count) for kind, count in counts.items() if count}
    print(json.dumps({"first": first, "answers": answers, "faults": counts}))


def trial(camera: str, seconds: int, core: int, priority: bool) -> Iterator[Figure]:
    model, connection, reading = camera.split()
    pinned = "taskset", "--cpu-list", str(core)
    with Bridge(model) as bridge, helper(*pinned, sys.executable, "-c", STAND_IN) as stand_in:
        reads = 0

        def as_scheduled(call: Call, durations: Sequence[float]) -> Iterator[float]:
            nonlocal reads
            reads += 1
            assert stand_in.stdin and stand_in.stdout  # noqa: PT018
            policy = os.sched_getscheduler(call.thread), os.sched_getparam(call.thread)
            os.sched_setscheduler(stand_in.pid, *policy)
            stand_in.stdin.write(struct.pack("=Id", len(durations), durations[0]))
            for _ in durations:
                yield struct.unpack("d", stand_in.stdout.read(8))[0]

        bridge.schedule = as_scheduled
        config = bridge.configure(
            f'camera = {{connection = "{connection}", reading = "{reading}"}}',
            f'publish.http = "{PAGE}"\nrecording = {{directory = "days", min_free_gigabytes = 0}}',
        )
        limits = () if priority else ("setpriv", "--bounding-set=-sys_nice")
        inside = f"from {__spec__.name} import *; station_under_load({str(config)!r}, {seconds})"
        succeeded, said = bridge.run(*pinned, *limits, sys.executable, "-c", inside)
        if not succeeded:
            raise click.ClickException(said)
        outcome = json.loads(said.splitlines()[-1])
        due = outcome["first"] + CADENCE_S * np.arange(1, (seconds - 1) // CADENCE_S + 1)
        exact = sum(moment in due for moment in exact_frames(bridge))
        missed = bridge.rig.spi.missed_deadlines

    lost = sum(count for kind, count in outcome["faults"].items() if kind.startswith("camera"))
    spi = f"{missed} missed deadlines in {reads} reads, " * (connection == "spi")
    yield (
        exact == len(due) and lost <= (1 - LEAST_WHOLE) * seconds,
        f"{camera}: {exact} of {len(due)} masks from exact frames, {spi}"
        f"{outcome['answers']:,} pages served, faults {outcome['faults']}",
    )


def exact_frames(bridge: Bridge) -> Iterator[float | None]:
    """Yield the time of each recorded frame that is what the camera saw, but for its flicker."""
    for path in Path(bridge.folder, "days").rglob("[0-9]*IR.png"):
        moment = frame_time(path.name)
        with Image.open(path) as image:
            view = bridge.views.get(moment or 0, np.zeros(1))
            if np.array_equal(np.asarray(image).ravel()[1:], view.ravel()[1:]):
                yield moment


@click.command(help=__doc__)
@click.option("--seconds", default=90, show_default=True, type=click.IntRange(20))
@click.option("--camera", "cameras", multiple=True, default=CAMERAS, type=click.Choice(CAMERAS))
@click.option("--priority/--no-priority", default=True, help="Allow real time, as the unit does.")
def main(seconds: int, cameras: Sequence[str], priority: bool) -> None:
    require({"bwrap": "bubblewrap", "cc": "gcc", "taskset": "util-linux"})
    *others, core = sorted(os.sched_getaffinity(0))
    if not others or os.geteuid():
        raise click.ClickException("this needs two cores, and root")
    run(sys.executable, "-m", "skycam", "run", "--compile-only")
    # The camera is never late, whatever else this machine is doing.
    os.sched_setaffinity(0, others)
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(2))
    conclude(figure for camera in cameras for figure in trial(camera, seconds, core, priority))


if __name__ == "__main__":
    main()
