"""Pass spidev, smbus2, the V4L2 calls and the reset line through real ioctls to the simulator.

    .venv/bin/python -m scripts.emulation.ioctls

For each camera and connection it runs `skycam check` and `pytest --hardware` unchanged, in real
time. It exits with 1 if anything is missed.
"""

import sys
from collections.abc import Iterator
from itertools import product

import click

from hw_sim.faults import Fault
from scripts.emulation.bridge import RESET_GPIO, Bridge
from scripts.emulation.debian import Figure, conclude, require

CONTRACT = "--hardware", "-q", "-k", "real", "tests/devices/test_contract.py"
RESET = """
import sys
from pathlib import Path
from skycam.station.config import load_config
from skycam.station.setup import real_setup
real_setup(load_config(Path(sys.argv[1]))).camera().reset()
"""


def trial(model: str, connection: str) -> Iterator[Figure]:
    name = f"{model} on {connection.upper()}"
    with Bridge(model) as bridge:
        config = bridge.configure(
            f'camera = {{connection = "{connection}", reset_gpio = {RESET_GPIO}}}'
        )
        passed, said = bridge.run(sys.executable, "-m", "skycam", "check", "--config", config)
        passed &= f"Lepton {model}" in said and "10 frames in a row" in said
        requests = f"`skycam check` passes, through {len(bridge.requests)} kinds of ioctl"
        yield passed, f"{name}: {requests if passed else said}"

        hardware = f"SKYCAM_HARDWARE={config}"
        passed, said = bridge.run("env", hardware, sys.executable, "-m", "pytest", *CONTRACT)
        yield passed, f"{name}: the contract: {said.splitlines()[-1] if passed else said}"

        bridge.rig.begin(Fault.LOCKED_UP)
        passed, said = bridge.run(sys.executable, "-c", RESET, config)
        yield passed and not bridge.rig.faults, f"{name}: the reset line ends a lock-up {said}"


@click.command(help=__doc__)
def main() -> None:
    require({"bwrap": "bubblewrap", "cc": "gcc"})
    pairs = product(["2.5", "3.5"], ["spi", "usb"])
    conclude(figure for pair in pairs for figure in trial(*pair))


if __name__ == "__main__":
    main()
