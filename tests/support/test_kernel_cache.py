"""A first run survives whatever it finds in the cache."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from sdpframe.api import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "mine.py"]
    return lambda: subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def said(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return output.strip()


def test_a_shared_then_damaged_then_unwritable_cache(start, tmp_path):
    assert all(said(process).startswith("42 0.5") for process in [start(), start()])
    assert said(start()) == "42 0.5 2"
    cut, garbled = files = list((tmp_path / "cache").rglob("*.nbc"))
    cut.write_bytes(cut.read_bytes()[:100])
    content = garbled.read_bytes()
    garbled.write_bytes(content[:400] + bytes(200) + content[600:])
    assert said(start()) == "42 0.5 0"
    assert said(start()) == "42 0.5 2"
    for path in files:  # a folder in its place stops even root from writing the file
        path.unlink()
        path.mkdir()
    assert said(start()) == "42 0.5 0"
