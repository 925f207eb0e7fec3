"""The whole daemon over each camera and connection, and the last steps of its recovery."""

import pytest

from hw_sim.faults import Fault
from skycam.sensors import LARGE_FOCAL_LENGTH


@pytest.mark.parametrize("model", ["2.5", "3.5"])
@pytest.mark.parametrize("camera", [{}, {"connection": "usb"}, {"reading": "continuous"}], ids=str)
def test_every_mask_comes_through_a_shutter_with_the_cameras_own_lens(make_bench, model, camera):
    bench = make_bench(camera=camera, rig={"model": model, "uptime": 165})
    bench.run(47)
    assert [round(mask.at / 15) for mask in bench.masks] == [1, 2, 3]
    assert bench.rig.camera.shutter_started > 0
    assert bench.status(47).faults == {}
    assert bench.optics.focal_length == (83 if model == "2.5" else LARGE_FOCAL_LENGTH)


@pytest.mark.parametrize("connection", ["spi", "usb"])
def test_the_reset_line_is_the_last_step_and_ends_a_lock_up(make_bench, connection):
    bench = make_bench(camera={"connection": connection, "reset_gpio": 5})
    bench.at(20, lambda: bench.rig.begin(Fault.LOCKED_UP))
    bench.run(125)
    faults = bench.status(125).faults
    assert (faults["camera_reboot"], faults["camera_hard_reset"]) == (2, 1)
    assert not bench.between(20, 80)
    assert bench.between(105, 125)
    assert not bench.exits
