"""The library's estimate of its memory, against the growth of a fresh process."""

import subprocess
import sys

import pytest

import tsketch

SHAPE = (700, 900, 6)
PROGRAM = f"""
import re, numpy as np, tsketch
def status(field):
    return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
a = np.random.default_rng(0).random({SHAPE})
np.cumsum(a, 0, out=a)
before = status("VmRSS")
tsketch.approximate(a, **OPTIONS)
print(status("VmHWM") - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from Linux's status file")
@pytest.mark.parametrize(
    "options", [{"rank": 100}, {"rank": 40, "method": "two-sided"}, {"rank": 40, "method": "t-svd"}], ids=str
)
def test_the_estimate_covers_the_peak_and_is_of_its_size(options):
    program = PROGRAM.replace("OPTIONS", repr(options))
    peak = int(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    needed = tsketch.memory_needed(SHAPE, **options)
    assert peak <= needed <= 8 * peak + 1e7 * tsketch.blas_info().threads


def test_blocks_need_far_less_than_a_copy():
    shape = (20_000, 30_000, 50)
    assert tsketch.memory_needed(shape, 20) > 8 * 20_000 * 30_000 * 50
    assert tsketch.memory_needed(shape, 20, route="passes") < 3e9
    assert tsketch.memory_needed(shape, 20, route="sketch") < 3e9


def test_a_call_that_would_be_refused_has_no_estimate():
    with pytest.raises(ValueError, match="route"):
        tsketch.memory_needed(SHAPE, 5, route="disk")
    with pytest.raises(ValueError, match="runs two-sided alone"):
        tsketch.memory_needed(SHAPE, 5, route="sketch", method="auto")
    with pytest.raises(ValueError, match="neither rank nor tol"):
        tsketch.memory_needed(SHAPE)
