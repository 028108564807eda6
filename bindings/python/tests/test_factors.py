import copy
import pickle

import numpy as np
import pytest
from samples import decaying, distance

import tsketch

A = decaying()
F = tsketch.approximate(A, 8, transform="dft")


def parts(f):
    return [f.slice(i) for i in range(f.shape[2])]


def test_slices_are_the_factors_of_the_transformed_result():
    rebuilt = np.stack([q @ c @ p.conj().T for q, c, p in parts(F)], axis=2)
    assert distance(np.fft.ifft(rebuilt), F) < 1e-12


def test_attributes_describe_the_result():
    assert (F.shape, F.ranks, F.max_rank, F.transform) == (A.shape, (8,) * 6, 8, "dft")
    assert (F.transform_matrix, F.estimated) == (None, False)
    assert F.stored == 6 * (60 + 8 + 45) * 8
    assert F.norm == pytest.approx(np.linalg.norm(A), rel=1e-5)
    assert F.rel_error == pytest.approx(distance(F, A), rel=0.05)


def test_a_result_prints_its_shape_ranks_and_error():
    f = tsketch.approximate(np.diag([4.0, 3.0]), 1, method="t-svd")
    assert repr(f) == "<tsketch.Factors: 2 x 2 x 1 float64, dct, rank 1, rel_error 0.6, 5 numbers>"
    assert "ranks 0 to 1" in repr(tsketch.approximate(np.ones((4, 4, 3)), tol=0.1))
    assert "rel_error about" in repr(tsketch.approximate(A, 3, method="two-sided"))


def test_a_block_is_that_part_of_the_whole():
    whole = F.reconstruct()
    assert distance(F.reconstruct((5, 6, 2), (10, 11, 1)), whole[5:15, 6:17, 2:3]) < 1e-12
    assert distance(F.reconstruct(np.array([5, 6, 2])), whole[5:, 6:, 2:]) < 1e-12
    assert F.compare(A[5:9, 6:], (5, 6, 0)).rel_error == pytest.approx(distance(whole[5:9, 6:], A[5:9, 6:]))


def test_integer_output_is_rounded_and_clamped():
    f = tsketch.approximate([[-7.0, 1.4], [1.6, 300.0]], 2)
    assert f.reconstruct(dtype=np.uint8)[:, :, 0].tolist() == [[0, 1], [2, 255]]
    assert f.reconstruct(dtype=">i2").tobytes() == np.array([-7, 1, 2, 300], ">i2").tobytes()


def test_out_is_filled_in_place_and_returned():
    canvas = np.zeros((60, 90), np.float32, order="F")
    out = canvas[:, ::2]
    assert F.reconstruct((0, 0, 3), out=out) is out
    assert distance(out, F.reconstruct()[:, :, 3]) < 1e-6
    assert not canvas[:, 1::2].any()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: F.reconstruct((60, 0, 0)), ValueError, "outside"),
        (lambda: F.reconstruct(shape=(10**6,) * 3), ValueError, "outside"),
        (lambda: F.reconstruct((2**64, 0, 0)), ValueError, r"offset\[0\]"),
        (lambda: F.reconstruct((0, -1, 0)), ValueError, r"offset\[1\] is -1"),
        (lambda: F.reconstruct((0, 0)), ValueError, "2 entries"),
        (lambda: F.reconstruct(3), TypeError, "3 integers"),
        (lambda: F.reconstruct(dtype=str), TypeError, "numbers"),
        (lambda: F.reconstruct(out=np.broadcast_to(0.0, A.shape)), ValueError, "read-only"),
        (lambda: F.reconstruct(out=np.zeros(A.shape, "f2")), TypeError, "float16"),
        (lambda: F.reconstruct(out=A.tolist()), TypeError, "list"),
        (lambda: F.reconstruct(out=A.copy(), dtype="f4"), ValueError, "give out"),
        (lambda: tsketch.approximate(A * 1j, 2).reconstruct(dtype=float), TypeError, "complex"),
        (lambda: F.slice(6), ValueError, "6"),
        (lambda: F.slice(-1), ValueError, "index is -1"),
        (lambda: F.truncate(), ValueError, "neither"),
        (lambda: setattr(F, "ranks", ()), AttributeError, "ranks|set"),
        (lambda: tsketch.Factors(1234), TypeError, "come from"),
        (lambda: F.save("a\0b"), ValueError, "null"),
    ],
)
def test_bad_use_of_a_result_is_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_truncating_the_exact_result_gives_the_exact_result():
    wide, narrow = (tsketch.approximate(A, rank, method="t-svd") for rank in (20, 3))
    assert distance(wide.truncate(3), narrow) < 1e-10
    assert wide.truncate(tol=0.1).ranks == tsketch.approximate(A, tol=0.1, method="t-svd").ranks


def test_the_svd_form_multiplies_to_the_result():
    u, s, v = (np.fft.fft(x) for x in F.svd())
    assert distance(np.fft.ifft(np.einsum("irt,rst,jst->ijt", u, s, v.conj())), F) < 1e-12
    assert np.allclose(F.singular_values(), np.linalg.norm(np.diagonal(F.svd()[1]), axis=0))


def test_a_result_of_rank_zero_has_empty_factors():
    f = tsketch.approximate(np.zeros((4, 3, 2)), tol=0.1)
    assert [x.shape for x in (*f.slice(0), *f.svd())] == [
        (4, 0),
        (0, 0),
        (3, 0),
        (4, 0, 2),
        (0, 0, 2),
        (3, 0, 2),
    ]
    assert f.singular_values().size == 0
    assert not f.reconstruct().any()


def by_file(f, folder):
    f.save(folder / "é x.npz")
    return tsketch.load(str(folder / "é x.npz"))


def by_parts(f, _):
    names = ["norm", "rel_error", "estimated", "source_dtype", "transform", "transform_matrix"]
    return tsketch.Factors.from_parts(parts(f), **{name: getattr(f, name) for name in names})


@pytest.mark.parametrize("transform", ["dft", "u", np.tri(6) + 1j * np.eye(6)])
@pytest.mark.parametrize(
    "trip", [by_file, by_parts, lambda f, _: pickle.loads(pickle.dumps(f)), lambda f, _: copy.deepcopy(f)]
)
def test_a_result_comes_back_bit_for_bit(trip, transform, tmp_path):
    f = tsketch.approximate(A.astype(np.uint8), 4, transform=transform, method="two-sided")
    back = trip(f, tmp_path)
    assert (repr(back), back.rel_error, back.source_dtype) == (repr(f), f.rel_error, np.uint8)
    assert np.array_equal(back.reconstruct(), f.reconstruct())


def test_a_pickle_names_no_private_module():
    assert b"tsketch._" not in pickle.dumps([F, tsketch.Sketch((3, 3, 1), 1), tsketch.Cancelled()])


def test_edited_parts_are_refused():
    with pytest.raises(ValueError, match="orthonormal"):
        tsketch.Factors.from_parts([(np.ones((3, 1)), [[1]], [[1]])], norm=1, rel_error=0)


def test_file_errors_are_the_usual_ones(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        tsketch.load(tmp_path / "absent.npz")
    with pytest.raises(FileNotFoundError):
        F.save(tmp_path / "absent" / "f.npz")
    (tmp_path / "cut.npz").write_bytes(F.to_bytes()[:-100])
    with pytest.raises(ValueError, match="cut"):
        tsketch.load(tmp_path / "cut.npz")
