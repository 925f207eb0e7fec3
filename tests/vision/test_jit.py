import os
import shutil
import subprocess
import sys
from pathlib import Path

import skycam

KERNEL = """
from skycam.vision import between
from skycam.vision.jit import kernel

@kernel
def answer():
    return between.VALUE
"""
ASK = """
from numba.core import event
from skycam.vision.user import answer
with event.install_recorder("numba:compile") as compiled:
    print(answer(), int(not compiled.buffer))
"""


def test_a_kernel_is_compiled_again_when_anything_that_it_imports_changes(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    vision = shutil.copytree(Path(skycam.__file__).parent, tmp_path / "skycam", ignore=ignore)
    vision /= "vision"
    (vision / "user.py").write_text(KERNEL)
    (vision / "between.py").write_text("from skycam.vision.far import (\n    VALUE,\n)\n")

    def answer_and_cache_hits(name, text):
        (vision / name).write_text(text)
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert answer_and_cache_hits("far.py", "VALUE = 1") == ["1", "0"]
    assert answer_and_cache_hits("unrelated.py", "VALUE = 3") == ["1", "1"]
    assert answer_and_cache_hits("far.py", "VALUE = 2") == ["2", "0"]


def test_a_cache_that_a_power_cut_left_short_is_filled_again(tmp_path):
    (tmp_path / "user.py").write_text(KERNEL.replace("between.VALUE", "1").split("between\n")[1])

    def answer_and_cache_hits():
        command = [sys.executable, "-B", "-c", ASK.replace("skycam.vision.", "")]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    answer_and_cache_hits()
    for pattern, size in (("*.nbi", 0), ("*.nbc", 100)):
        (file,) = tmp_path.rglob(pattern)
        os.truncate(file, size)
        assert answer_and_cache_hits() == ["1", "0"]
    assert answer_and_cache_hits() == ["1", "1"]


def test_a_cache_that_names_a_struct_which_is_gone_is_filled_again(tmp_path):
    source = """
from skycam.vision.jit import Struct, kernel
class {0}(Struct):
    value: int = {1}
@kernel
def read(struct):
    return struct.value
print(read({0}()))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for name, value in (("Old", 1), ("New", 2)):
        (tmp_path / "user.py").write_text(source.format(name, value))
        command = [sys.executable, "-B", "-c", "import user"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == value


def test_code_that_a_race_left_under_another_signatures_name_is_not_run(tmp_path):
    source = "from skycam.vision.jit import kernel\n@kernel\ndef twice(x):\n    return x + x"
    (tmp_path / "user.py").write_text(source)
    command = [sys.executable, "-B", "-c", "from user import twice; print(twice(1), twice(0.25))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.check_output(command, cwd=tmp_path, env=environment)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_floats, for_integers)
    assert subprocess.check_output(command, cwd=tmp_path, env=environment).split() == [b"2", b"0.5"]
