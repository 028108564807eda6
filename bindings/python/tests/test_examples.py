import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import decaying, distance

import tsketch

FOLDER = os.environ.get("TSKETCH_DOC_BLOCKS")
BLOCKS = sorted(Path(FOLDER).glob("*.py")) if FOLDER else []
DEMO = Path(__file__).parents[3] / "examples/demo.py"


def run(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, timeout=120)


@pytest.mark.skipif(not FOLDER, reason="make test-python extracts the blocks")
@pytest.mark.parametrize("block", BLOCKS, ids=[block.stem for block in BLOCKS])
def test_a_block_of_the_docs_runs_as_printed(block, tmp_path):
    done = run(block, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_the_demo_writes_its_approximations_and_prints_their_errors(tmp_path):
    a = decaying((60, 80, 3), np.uint8)
    Image.fromarray(a).save(tmp_path / "photo.png")
    printed = run(DEMO, "out", "photo.png", "--rank", "4", cwd=tmp_path).stdout
    for method in ("auto", "two-sided", "t-svd"):
        expected = tsketch.approximate(a, 4, method=method)
        assert np.array_equal(
            Image.open(tmp_path / f"out/{method}.png"), expected.reconstruct(dtype=np.uint8)
        )
        error = float(re.search(rf"^{method} .*\) +(\S+)", printed, re.M)[1])
        assert error == pytest.approx(distance(expected, a), abs=1e-4)
