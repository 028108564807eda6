import tracemalloc

import h5py
import numpy as np
import pytest
import zarr
from samples import decaying, decibels_below, distance, video

import tsketch

A = decaying((120, 90, 10))
BLOCK = A.nbytes // 8


def memmap(a, folder):
    np.save(folder / "a.npy", a)
    return np.load(folder / "a.npy", mmap_mode="r")


def hdf5(a, folder, **options):
    return h5py.File(folder / "a.h5", "w").create_dataset("a", data=a, **options)


def in_zarr(a, folder):
    stored = zarr.create_array(
        folder / "a.zarr", shape=a.shape, dtype=a.dtype, chunks=(32, 32, 5, 2)[: a.ndim]
    )
    stored[...] = a
    return stored


STORES = {
    "rows": memmap,
    "columns": lambda a, folder: memmap(np.asfortranarray(a), folder),
    "hdf5": hdf5,
    "chunked": lambda a, folder: hdf5(
        a, folder, chunks=tuple(map(min, (25, 20, 4, 2), a.shape)), compression="gzip"
    ),
    "zarr": in_zarr,
}


class Watched:
    """A chunked array that keeps the boxes that were asked of it."""

    def __init__(self, a, chunks):
        self.a, self.shape, self.dtype, self.chunks, self.boxes = a, a.shape, a.dtype, chunks, []

    def __getitem__(self, box):
        self.boxes.append(box)
        return self.a[box]


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("a", [A, A.astype(">i2"), A[:, :, 0]], ids=["double", "big-endian", "matrix"])
def test_a_stored_tensor_gives_what_it_gives_in_memory(store, a, tmp_path):
    stored, block = STORES[store](a, tmp_path), a.nbytes // 8
    found = tsketch.approximate(stored, 6, method="two-sided", block_bytes=block)
    assert distance(found, tsketch.approximate(a, 6, method="two-sided")) < 1e-9
    assert found.source_dtype == a.dtype.newbyteorder("=")
    found = tsketch.approximate(stored, 6, block_bytes=block)
    assert decibels_below(found, tsketch.approximate(a, 6, method="t-svd"), np.atleast_3d(a)) < 1


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize(("slice_axes", "pilot"), [((1, 2), "first"), ((2, 1), "mean")])
def test_a_stored_tensor_of_order_4_gives_what_it_gives_in_memory(store, slice_axes, pilot, tmp_path):
    a, options = video(), {"slice_axes": slice_axes, "transform": ("dft", "dct"), "pilot": pilot}
    stored = STORES[store](a, tmp_path)
    for own in ({"method": "two-sided"}, {"power_iters": 1, "oversample": 2}):
        found = tsketch.approximate(stored, 4, block_bytes=a.nbytes // 4, **own, **options)
        assert distance(found, tsketch.approximate(a, 4, **own, **options)) < 1e-5


@pytest.mark.parametrize(
    "options",
    [
        *({"method": "two-sided", "pilot": pilot} for pilot in ["mean", "none", "First", A[:, :, 4]]),
        {"method": "two_sided", "transform": "dft", "safeguard": False, "core_size": 20, "power_iters": 0},
        {"power_iters": 0, "oversample": 2},
        {"power_iters": 1, "oversample": 2, "pilot": "first", "transform": "u", "seed": 3},
    ],
)
def test_options_mean_what_they_mean_in_memory(options):
    found = tsketch.approximate(A, 6, block_bytes=BLOCK, **options)
    assert distance(found, tsketch.approximate(A, 6, **options)) < 1e-5


def test_a_tolerance_is_met_in_blocks():
    assert distance(tsketch.approximate(A, tol=0.03, block_bytes=BLOCK), A) <= 0.03


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "t-svd"}, ValueError, "numpy.asarray"),
        ({"method": "two-sidd"}, ValueError, "must be one of"),
        ({"method": 2}, TypeError, "method"),
        ({"method": "two-sided", "power_iters": 1}, ValueError, "power_iters is 1"),
        ({"method": "two-sided", "tol": 0.1}, ValueError, "tol is not an option"),
        ({"method": "two-sided", "core_size": 2}, ValueError, "core_size is 2"),
        ({"method": "two-sided", "operator": "count", "safeguard": False}, ValueError, "safeguard"),
        ({"core_size": 30}, ValueError, "core_size is not an option"),
    ],
)
def test_what_blocks_cannot_do_is_refused_before_any_read(options, error, words):
    stored = Watched(A, (16, 16, 10))
    with pytest.raises(error, match=words):
        tsketch.approximate(stored, 6, block_bytes=BLOCK, **options)
    assert stored.boxes == []


def test_a_small_stored_tensor_takes_every_method(tmp_path):
    found = tsketch.approximate(hdf5(A, tmp_path), 6, method="t-svd")
    assert distance(found, tsketch.approximate(A, 6, method="t-svd")) < 1e-12


@pytest.mark.parametrize(
    "options", [{"method": "two-sided", "pilot": "none"}, {"power_iters": 0, "pilot": "none"}]
)
def test_a_pass_reads_each_chunk_once_within_the_block_size(options):
    stored, reads = Watched(A, (25, 20, 4)), np.zeros(A.shape, int)
    tsketch.approximate(stored, 6, block_bytes=BLOCK, **options)
    for box in stored.boxes:
        assert A[box].nbytes <= BLOCK
        assert all(part.start % chunk == 0 for part, chunk in zip(box, stored.chunks, strict=True))
        reads[box] += 1
    assert np.all(reads == (1 if "method" in options else 2))


def test_chunks_that_whole_tubes_cut_to_pieces_are_warned_of():
    with pytest.warns(RuntimeWarning, match="reads each chunk about 20 times") as caught:
        tsketch.approximate(Watched(A, (120, 90, 1)), 6, block_bytes=A.nbytes // 20)
    assert caught[0].filename == __file__


def test_a_large_memory_map_goes_by_blocks_but_its_copy_does_not(tmp_path):
    large = np.memmap(tmp_path / "large", np.uint8, "w+", shape=(3, 3, 1 << 20))
    with pytest.raises(ValueError, match="read in blocks"):
        tsketch.approximate(large[:, ::-1], 1, method="t-svd")
    for in_memory in (large.copy(), np.asarray(large)):
        with pytest.raises(tsketch.Cancelled):
            tsketch.approximate(in_memory, 1, method="t-svd", progress=lambda _: False)


@pytest.mark.parametrize("method", ["auto", "two-sided"])
def test_a_dataset_is_never_loaded(method, tmp_path):
    stored = hdf5(decaying((200, 200, 40)), tmp_path)
    tracemalloc.start()
    tsketch.approximate(stored, 3, method=method, block_bytes=1 << 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stored.nbytes / 4


@pytest.mark.parametrize("options", [{}, {"method": "two-sided", "pilot": "mean"}])
def test_progress_rises_from_0_to_1_and_can_stop_the_reading(options):
    seen, stored = [], Watched(A, (16, 16, 10))
    tsketch.approximate(stored, 6, block_bytes=BLOCK, progress=seen.append, **options)
    assert (seen[0], seen[-1], seen) == (0, 1, sorted(seen))
    assert len(seen) > len(stored.boxes)
    stored.boxes.clear()
    with pytest.raises(tsketch.Cancelled):
        tsketch.approximate(stored, 6, block_bytes=BLOCK, progress=lambda done: done == 0, **options)
    assert len(stored.boxes) == 1


def test_a_nan_in_a_block_is_reported_with_its_place_in_the_whole():
    a = A.copy()
    a[100, 80, 7] = np.nan
    with pytest.raises(ValueError, match=r"a\[100, 80, 7\] is NaN"):
        tsketch.approximate(a, 6, block_bytes=BLOCK)


@pytest.mark.parametrize("block_bytes", [None, BLOCK])
def test_masked_blocks_bring_their_gaps(block_bytes):
    found = tsketch.approximate(
        Watched(np.ma.masked_greater(A, 90), (16, 16, 10)), 6, block_bytes=block_bytes
    )
    assert np.array_equal(found.missing, A > 90)
