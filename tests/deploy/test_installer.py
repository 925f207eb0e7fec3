import os
import re
import shutil
import subprocess

import pytest

from skycam.station.config import load_config
from tests.deploy.checkout import PROJECT, install, make_checkout

pytestmark = pytest.mark.skipif(
    not shutil.which("systemd-sysusers"), reason="the installer needs Linux with systemd"
)

BOOT = "dtparam=audio=on\n#dtparam=spi=on\n[pi5]\ndtparam=i2c_arm=on"
RESTART = "Would run: systemctl try-restart"


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "root"
    (root / "boot/firmware").mkdir(parents=True)
    (root / "boot/firmware/config.txt").write_text(BOOT)
    return root


@pytest.fixture
def checkout(tmp_path):
    return lambda release: make_checkout(tmp_path / f"checkout of {release}", release)


def succeed(process):
    assert process.returncode == 0, process.stderr
    return process.stdout


def running_release(root):
    return subprocess.check_output([root / "usr/local/bin/skycam"], text=True, env={}).strip()


def release_name(root):
    return (root / "opt/skycam/current").resolve().name


def fingerprints(root):
    files = (path for path in root.rglob("*") if path.is_symlink() or path.is_file())
    return {path: (path.lstat().st_ino, path.lstat().st_mtime_ns) for path in files}


def test_it_installs_everything_and_a_second_run_changes_nothing(root, checkout):
    one = checkout("one")
    said = succeed(install(one, root))
    assert "Reboot" in said
    assert "systemctl enable --now skycam" in said
    assert running_release(root) == "one"
    cache = (root / "opt/skycam/current/environment").read_text().strip()
    assert cache == f"NUMBA_CACHE_DIR={root}/var/cache/skycam/{release_name(root)}"
    assert re.search(rf"{re.escape(cache)} .* run --compile-only\n.*Switched", said, re.DOTALL)
    for source, target in {
        "skycam.service": "etc/systemd/system/skycam.service",
        "skycam.toml": "etc/skycam/skycam.toml.example",
        "skycam.rules": "etc/udev/rules.d/70-skycam.rules",
        "skycam.modules": "etc/modules-load.d/skycam.conf",
    }.items():
        assert (root / target).read_bytes() == (PROJECT / "deploy" / source).read_bytes()
        assert (root / target).stat().st_mode & 0o777 == 0o644
    settings = load_config(root / "etc/skycam/skycam.toml")
    assert str(settings.station.state_folder()) == "/var/lib/skycam"
    assert "/var/lib/skycam" in (root / "etc/passwd").read_text()
    groups = [line.split(":") for line in (root / "etc/group").read_text().splitlines()]
    assert {group[0] for group in groups if group[3] == "skycam"} == {
        "spi",
        "i2c",
        "gpio",
        "video",
        "dialout",
    }
    boot = (root / "boot/firmware/config.txt").read_text()
    assert boot.startswith(BOOT + "\n")
    assert boot.endswith("[all]\ndtparam=spi=on\ndtparam=i2c_arm=on\n")
    assert (root / "boot/firmware/config.txt.before-skycam").read_text() == BOOT

    before = fingerprints(root)
    said = succeed(install(one, root))
    assert fingerprints(root) == before
    assert RESTART not in said
    assert "Reboot" not in said

    # With the release built, more runs are quick: try config.txt as people have it.
    for text, added in {
        "dtparam=i2c_arm=on\r\ndtparam=spi=on\r\n": [],
        "[cm4]\notg_mode=1\n[all]\ndtparam=i2c_arm=on,spi=on # both\n": [],
        "dtparam=spi=on\ndtparam=i2c_arm=on\ndtparam=spi=off\n": ["dtparam=spi=on"],
    }.items():
        (root / "boot/firmware/config.txt").write_bytes(text.encode())
        succeed(install(one, root))
        rest = (root / "boot/firmware/config.txt").read_bytes().decode().removeprefix(text)
        assert [line for line in rest.splitlines() if line.startswith("dtparam")] == added


def test_upgrades_keep_the_users_files_and_a_failed_one_keeps_the_release(root, checkout):
    one, two = checkout("one"), checkout("two")
    succeed(install(one, root))
    config = root / "etc/skycam/skycam.toml"
    stale_kernel = root / "var/cache/skycam/numba/kernel.nbc"
    kept = [
        config,
        root / "var/lib/skycam/calibration.npz",
        root / "var/lib/skycam/recordings/2027_01_01/infrared/1IR.png",
        root / "etc/systemd/system/skycam.service.d/override.conf",
    ]
    kernel_of_one = root / "var/cache/skycam" / release_name(root) / "kernel.nbc"
    for path in [*kept, stale_kernel, kernel_of_one]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")

    broken = checkout("broken")
    (broken / "skycam/__init__.py").write_text("raise ImportError")
    failure = install(broken, root)
    assert failure.returncode == 1
    assert "the build failed" in failure.stderr
    assert len(list((root / "opt/skycam/releases").iterdir())) == 1

    config.write_text("misspelt")
    failure = install(two, root)
    assert failure.returncode == 1
    assert f"{config}: misspelt: no such key" in failure.stderr
    assert running_release(root) == "one"
    assert stale_kernel.exists()

    config.write_text("mine")
    assert RESTART in succeed(install(two, root))
    assert running_release(root) == "two"
    assert not stale_kernel.exists()

    assert "Building" not in succeed(install(one, root))
    assert kernel_of_one.exists()
    assert running_release(root) == "one"

    succeed(install(checkout("three"), root))
    assert running_release(root) == "three"
    assert len(list((root / "opt/skycam/releases").iterdir())) == 2
    assert [path.read_text() for path in kept] == ["mine"] * len(kept)


@pytest.mark.parametrize(
    ("tool", "script", "cause"), [("getconf", "echo 32", "64-bit"), ("python3", "exit 1", "3.11")]
)
def test_an_unfit_system_is_refused_untouched(root, checkout, tmp_path, tool, script, cause):
    (tmp_path / tool).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / tool).chmod(0o755)
    failure = install(checkout("one"), root, tools=tmp_path)
    assert failure.returncode == 1
    assert cause in failure.stderr
    assert [path.name for path in root.iterdir()] == ["boot"]


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_shellcheck_finds_nothing():
    subprocess.run(["shellcheck", PROJECT / "deploy/install.sh"], check=True)


@pytest.mark.skipif(not os.environ.get("SKYCAM_ONLINE"), reason="downloads: set SKYCAM_ONLINE=1")
@pytest.mark.timeout(900)
def test_the_real_package_installs_and_accepts_its_own_configuration(root):
    succeed(install(PROJECT, root, offline=False))
    assert "Building" not in succeed(install(PROJECT, root, offline=False))
    needs = (
        "import spidev, systemd.daemon, skycam.vision.segmenter;"
        "from skycam.stored.model_file import load_model; load_model();"
        "from skycam.page.document import document; document('roof')"
    )
    subprocess.run([root / "opt/skycam/current/bin/python", "-I", "-c", needs], check=True)
