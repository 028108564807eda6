import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import decaying, decibels_below, distance

import tsketch

A = decaying()
WHOLE = tsketch.approximate(A, 5, method="two-sided", pilot="none")


def sketch_of(a, offset=None, **options):
    sketch = tsketch.Sketch(A.shape, 5, **options)
    sketch.add(a, offset)
    return sketch


def test_appended_frames_give_the_result_of_the_whole_tensor():
    options = {"transform": "dft", "operator": "srht", "core_size": 17, "oversample": 2, "seed": 4}
    sketch = tsketch.Sketch((60, 45, None), 5, pilot=A[:, :, 0], **options)
    assert sketch.state().size == 0
    sketch.append(A[:, :, 0])
    assert sketch.finalize().shape == (60, 45, 1)
    sketch.append(A[:, :, 1:])
    assert repr(sketch) == "<tsketch.Sketch: 60 x 45 x 6 so far, float64, rank 5>"
    assert (sketch.shape, sketch.is_open, sketch.rank, sketch.dtype) == (A.shape, True, 5, np.float64)
    assert distance(sketch.finalize(), tsketch.approximate(A, 5, method="two-sided", **options)) < 1e-9


def test_merging_scaling_and_summing_states_are_linear():
    top, bottom = sketch_of(A[:20]), sketch_of(4 * A[20:], (20, 0, 0))
    bottom.scale(0.25)
    summed = tsketch.Sketch(A.shape, 5)
    summed.set_state(top.state() + bottom.state())
    top.merge(bottom)
    top.merge(top)
    assert distance(summed.finalize(), WHOLE) < 1e-9
    assert distance(top.finalize(), 2 * WHOLE.reconstruct()) < 1e-9


@pytest.mark.parametrize("make", [lambda: tsketch.Sketch(A.shape, 5), lambda: tsketch.Passes(A.shape, 5)])
def test_a_state_is_a_copy_that_outlives_its_owner(make):
    owner = make()
    owner.add(A)
    state = owner.state()
    owner.add(A)
    assert state.flags.owndata
    assert np.allclose(owner.state(), 2 * state)
    with pytest.raises(ValueError, match="shape"):
        owner.set_state(state[:1])
    with pytest.raises(TypeError, match="complex"):
        owner.set_state(state * 1j)


def test_a_sketch_resumes_from_a_file_or_a_pickle(tmp_path):
    half = sketch_of(A[:30])
    half.save(tmp_path / "half.npz")
    for resumed in (tsketch.Sketch.load(tmp_path / "half.npz"), pickle.loads(pickle.dumps(half))):
        resumed.add(A[30:], (30, 0, 0))
        assert distance(resumed.finalize(), WHOLE) < 1e-9


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: s.add(A, (1, 0, 0)), ValueError, "offset"),
        (lambda s: s.add(np.full((2, 2), np.nan), (3, 4, 5)), ValueError, r"\[3, 4, 5\] is NaN"),
        (lambda s: s.add(A * 1j), TypeError, "complex"),
        (lambda s: s.append(A), ValueError, "all its 6 slices"),
        (lambda s: s.scale("2"), TypeError, "factor"),
        (lambda s: s.merge(A), TypeError, "Sketch"),
        (lambda s: s.merge(sketch_of(A, seed=1)), ValueError, "seed"),
        (lambda s: tsketch.check_signatures(s.signature, sketch_of(A, seed=1).signature), ValueError, "seed"),
        (lambda s: s.finalize(progress=lambda _: s.add(A)), ValueError, "another call|in use"),
        (lambda s: tsketch.Sketch((3, 3, -1), 1), ValueError, r"shape\[2\] is -1"),
        (lambda s: tsketch.Sketch((None, 3, 3), 1), TypeError, r"shape\[0\]"),
    ],
)
def test_what_is_refused_leaves_the_sketch_as_it_was(call, error, words):
    sketch = sketch_of(A)
    before = sketch.state()
    with pytest.raises(error, match=words):
        call(sketch)
    assert np.array_equal(sketch.state(), before)


def test_threads_share_a_sketch():
    sketch, zero = tsketch.Sketch(A.shape, 5), tsketch.Sketch(A.shape, 5)

    def work(row):
        sketch.add(A[row : row + 1], (row, 0, 0))
        sketch.merge(zero)
        sketch.finalize()

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(work, range(60)))
    assert distance(sketch.finalize(), WHOLE) < 1e-9


def test_two_sketches_merge_into_each_other_without_a_deadlock():
    pair = tsketch.Sketch(A.shape, 5), tsketch.Sketch(A.shape, 5)
    with ThreadPoolExecutor(4) as pool:
        merges = pool.map(lambda i: pair[i % 2].merge(pair[1 - i % 2]), range(400), timeout=60)
        assert list(merges) == [None] * 400


def test_threads_share_passes_and_come_within_a_decibel_of_the_t_svd():
    passes = tsketch.Passes(A.shape, 5)
    with ThreadPoolExecutor(12) as pool:
        while not passes.done:
            list(pool.map(lambda row: passes.add(A[row : row + 1], (row, 0, 0)), range(60)))
            passes.advance()
    assert repr(passes) == f"<tsketch.Passes: {passes.completed} completed, done>"
    assert decibels_below(passes.finish(), tsketch.approximate(A, 5, method="t-svd"), A) < 1
    with pytest.raises(ValueError, match="taken"):
        passes.finish()


def test_a_pass_travels_as_bytes_but_not_as_a_pickle():
    passes = tsketch.Passes(A.shape, tol=0.05)
    while not passes.done:
        worker = tsketch.Passes.from_bytes(passes.to_bytes())
        worker.add(A)
        passes.set_state(worker.state())
        passes.advance()
    with pytest.raises(TypeError, match="to_bytes"):
        pickle.dumps(passes)
    assert distance(passes.finish(), A) <= 0.05
