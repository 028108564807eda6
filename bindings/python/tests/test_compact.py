"""`compress` and `decompress`: the error, the size, and the ways in and out."""

import h5py
import numpy as np
import pytest
from samples import decaying, distance

import tsketch
from tsketch import compress, decompress
from tsketch._arrays import DTYPES

TYPES = [dtype.name for dtype in DTYPES.values()]


def is_lossless(data):
    """The method is the first field of the first section."""
    return data[11] == 2


def error_of(b, a):
    """Safe from overflow at any scale."""
    peak = np.abs(a.astype(complex)).max()
    return distance(b.astype(complex) / peak, a.astype(complex) / peak) if peak else np.abs(b).max()


def random_case(rng, dtype):
    order = rng.choice([2, 3, 3, 4, 5])
    slice_axes = tuple(rng.permutation(order)[:2])
    shape = [
        rng.choice([1, 2, 17, 31, 40, 40] if axis in slice_axes else [1, 2, 3, 4]) for axis in range(order)
    ]

    def field():
        values = rng.standard_normal(shape)
        for axis in slice_axes * rng.choice([0, 1, 1, 2, 2]):
            values = values.cumsum(axis)
        return values / np.abs(values).max()

    dtype = np.dtype(dtype)
    if dtype.kind in "fc":
        reach = 200 if np.finfo(dtype).bits == 64 else 30
        a = (field() + 1j * field() if dtype.kind == "c" else field()) * 10.0 ** rng.choice(
            [-reach, 0, reach]
        )
    elif dtype.kind == "b":
        a = field() > 0
    else:
        top = rng.choice([5, 100, np.iinfo(dtype).max * 0.999])
        a = np.rint((np.abs(field()) if dtype.kind == "u" else field()) * top)
    transform = [str(rng.choice(["u", "dct", "dft"])) for _ in range(max(order - 2, 1))]
    return a.astype(dtype, order=rng.choice(["C", "F"])), {"slice_axes": slice_axes, "transform": transform}


@pytest.mark.parametrize("dtype", TYPES)
def test_tol_is_met_and_the_true_error_is_recorded(dtype):
    rng, lossy = np.random.default_rng(TYPES.index(dtype)), 0
    for _ in range(30):
        (a, options), tol = random_case(rng, dtype), rng.choice([0.9, 0.3, 0.1, 0.02, 1e-3, 1e-6, 1e-13])
        data = compress(a, tol, **options)
        b, case = decompress(data), (a.shape, options, tol)
        assert (b.shape, b.dtype) == (a.shape, a.dtype), case
        assert error_of(b, a) <= tol, case
        slack = 1e-6 if dtype in ("float32", "complex64") else 1e-14
        assert tsketch.Factors.from_bytes(data).rel_error == pytest.approx(error_of(b, a), 1e-5, slack), case
        assert len(data) <= 1.01 * a.nbytes + 256, case
        assert not is_lossless(data) or np.array_equal(a, b), case
        lossy += not is_lossless(data)
    assert lossy >= (1 if dtype == "bool" else 5)


@pytest.mark.parametrize(
    ("dtype", "tol"), [("float64", 0.05), ("float32", 0.004), ("uint8", 0.02), ("complex64", 0.1)]
)
def test_the_error_comes_near_to_tol(dtype, tol):
    a = decaying((90, 80, 6), dtype)
    assert 0.96 * tol <= distance(decompress(compress(a, tol)), a) <= tol


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-12])
def test_an_exact_low_rank_stays_small_at_any_tol(tol):
    i, j, t = np.ogrid[:70, :60, :5]
    a = np.sin(i / 9 + j / 7 + t)
    data = compress(a, tol)
    assert distance(decompress(data), a) <= tol
    assert len(data) < 5000


@pytest.mark.parametrize("dtype", ["uint8", "int64", "float64"])
def test_noise_is_stored_without_loss_and_hardly_grows(dtype):
    raw = np.random.default_rng(0).integers(0, 256, (50, 40, 6 * np.dtype(dtype).itemsize), np.uint8)
    a = (raw if dtype == "uint8" else raw & 0xBF).view(dtype)
    data = compress(a, 1e-3 if dtype == "uint8" else 1e-16)
    assert decompress(data).tobytes() == a.tobytes()
    assert len(data) <= a.nbytes + 64


def test_sparse_labels_are_stored_without_loss_since_that_is_smaller():
    a = (np.random.default_rng(0).random((100, 90, 3)) < 0.01).astype(np.int32) * 1000
    data = compress(a, 0.1)
    assert is_lossless(data)
    assert len(data) < 2000


@pytest.mark.parametrize("value", [0.0, 7.0, 5e-324, np.finfo(float).max])
def test_a_constant_takes_few_bytes(value):
    a = np.full((50, 40, 3), value)
    data = compress(a, 0.01)
    assert np.allclose(decompress(data), a, 0.02, 0)
    assert len(data) < 500


def test_tiles_that_are_stored_without_loss_fit_together():
    a = np.arange(140 * 130 * 66, dtype=np.uint16).reshape(6, 140, 11, 130)
    data = compress(a, 1e-17, slice_axes=(1, 3))
    assert np.array_equal(decompress(data, (4, 120, 8, 100), (2, 20, 3, 30)), a[4:, 120:, 8:, 100:])


def test_the_bytes_do_not_depend_on_the_threads():
    a = decaying((260, 240, 4))
    assert compress(a, 2e-3, threads=1) == compress(a, 2e-3)


@pytest.mark.parametrize("tol", [0.02, 1e-17])
@pytest.mark.parametrize("transform", ["u", "dft", np.linalg.qr(np.vander(np.arange(6.0)))[0] * 3])
def test_an_archive_opens_as_an_ordinary_result(tol, transform, tmp_path):
    a = decaying((30, 45, 6)).transpose(2, 1, 0)
    compress(a, tol, transform=transform, slice_axes=(1, 2), path=tmp_path / "a.tsk")
    f, b = tsketch.load(tmp_path / "a.tsk"), decompress(tmp_path / "a.tsk")
    assert distance(f, b) < 1e-13
    assert distance(f.reconstruct((4, 0, 5), (1, 45, 9)), b[4:5, :, 5:14]) < 1e-13
    assert distance(f.truncate(tol=0.1), a) < 0.105
    # Loading the .npz checks that the bases are orthonormal.
    assert tsketch.Factors.from_bytes(f.to_bytes()).ranks == f.ranks


def test_u_gives_way_to_the_dct_on_a_long_axis():
    a = np.sin(np.arange(6 * 5 * 1025).reshape(6, 5, 1025) / 300)
    assert tsketch.Factors.from_bytes(compress(a, 0.01)).transform == "dct"


class Counted:
    """A stored array that tells the most elements that were read or written at once."""

    def __init__(self, a):
        self.a, self.shape, self.dtype, self.chunks, self.most = a, a.shape, a.dtype, (8,) * a.ndim, 0

    def __getitem__(self, box):
        self.most = max(self.most, self.a[box].size)
        return self.a[box]

    def __setitem__(self, box, values):
        self.most, self.a[box] = max(self.most, values.size), values


@pytest.mark.parametrize(("dtype", "tol"), [("float64", 0.01), ("uint8", 0.03), ("float32", 1e-9)])
def test_a_stored_array_is_read_and_written_in_blocks(dtype, tol):
    a = decaying((100, 90, 6), dtype).reshape(100, 90, 2, 3).transpose(2, 1, 3, 0)
    source, target, budget = Counted(a), Counted(np.empty_like(a)), 7000 * a.itemsize
    data = compress(source, tol, slice_axes=(3, 1), block_bytes=budget)
    assert decompress(data, out=target, block_bytes=budget) is target
    assert distance(target.a, a) <= tol
    assert max(source.most, target.most) <= 7000
    assert len(data) <= 1.1 * len(compress(a, tol, slice_axes=(3, 1)))


def test_a_matrix_goes_from_hdf5_to_a_file_and_back(tmp_path):
    a = decaying((120, 90, 1))[:, :, 0].astype(">f4")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"] = a
        compress(file["a"], 0.01, block_bytes=20000, path=tmp_path / "a.tsk")
        decompress(tmp_path / "a.tsk", out=file.create_dataset("b", a.shape, a.dtype), block_bytes=20000)
        assert distance(file["b"][...], a) <= 0.01


def test_a_failure_to_read_reaches_the_caller_and_leaves_the_old_file(tmp_path):
    class Failing(Counted):
        def __getitem__(self, box):
            if box[0].start:
                raise OSError("the disk has gone")
            return self.a[box]

    (path := tmp_path / "a.tsk").write_bytes(b"old")
    for tol in (0.01, 1e-17):
        with pytest.raises(OSError, match="the disk has gone"):
            compress(Failing(decaying((100, 90, 6))), tol, block_bytes=50000, path=path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("block_bytes", [None, 50000])
def test_progress_rises_to_one_and_can_cancel(block_bytes):
    a, seen = decaying((100, 90, 6)), []
    compress(a, 0.01, progress=seen.append, block_bytes=block_bytes)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1], seen.count(1)) == (0, 1, 1)
    for stop in (0.0, 0.5, 0.9):
        with pytest.raises(tsketch.Cancelled):
            compress(a, 0.01, progress=lambda done, stop=stop: done < stop, block_bytes=block_bytes)


@pytest.mark.parametrize("block_bytes", [None, 50000])
@pytest.mark.parametrize("tol", [0.1, 1e-17])
def test_an_element_that_is_not_finite_is_named(tol, block_bytes):
    a = np.ones((2, 90, 3, 80))
    a[1, 77, 2, 70] = np.inf
    with pytest.raises(ValueError, match=r"a\[1, 77, 2, 70\] is Inf"):
        compress(a, tol, slice_axes=(3, 1), block_bytes=block_bytes)


def test_bad_arguments_are_refused():
    a, data = decaying(), compress(decaying(), 0.1)
    for error, words, attempt in [
        (ValueError, "tol is 0.0", lambda: compress(a, 0)),
        (ValueError, "tol is 1.0", lambda: compress(a, 1)),
        (TypeError, "tol has the type NoneType", lambda: compress(a, None)),
        (ValueError, "at least 1", lambda: compress(a[:0], 0.1)),
        (ValueError, "1 dimensions", lambda: compress(a[0, 0], 0.1)),
        (ValueError, "threads", lambda: compress(a, 0.1, threads=0)),
        (ValueError, "unitary", lambda: compress(a, 1e-17, transform=np.tri(6))),
        (TypeError, "transform is complex", lambda: compress(a, 0.1, transform=np.fft.fft(np.eye(6)))),
        (ValueError, "does not fit", lambda: decompress(data, (1, 0, 0), a.shape)),
        (ValueError, "does not fit", lambda: decompress(data, (61, 0, 0))),
        (TypeError, "must have float64", lambda: decompress(data, out=np.empty(a.shape, np.float32))),
        (ValueError, "not a compact one", lambda: decompress(tsketch.approximate(a, 2).to_bytes())),
        (ValueError, "no compact archive", lambda: decompress(b"something else")),
    ]:
        with pytest.raises(error, match=words):
            attempt()
