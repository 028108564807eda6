import os
import uuid

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from samples import decaying, decibels_below, distance, video

import tsketch

A = decaying((120, 90, 10))
BEST = tsketch.approximate(A, 4, method="t-svd")
CHUNKINGS = [(30, 30, 10), (120, 90, 1), ((7, 0, 113), (50, 40), (3, 7)), -1]


def local_cluster(folder, **options):
    # The scheduler serves HTTP even with no dashboard; this keeps that on loopback and on a free port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options.update(host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler)
    return LocalCluster(threads_per_worker=1, local_directory=folder, **options)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), n_workers=2, processes=True) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        yield client


@pytest.mark.parametrize("chunks", CHUNKINGS)
def test_any_chunking_on_a_cluster_gives_the_result_in_memory(client, chunks):
    array = da.from_array(A, chunks)
    assert decibels_below(tsketch.dask.approximate(array, 4), BEST, A) < 1
    found = tsketch.dask.approximate(array, 4, method="two-sided")
    assert distance(found, tsketch.approximate(A, 4, method="two-sided")) < 1e-9


@pytest.mark.parametrize(("slice_axes", "pilot"), [((1, 2), "first"), ((2, 1), "mean")])
def test_chunks_of_order_4_give_the_result_in_memory(slice_axes, pilot):
    a, options = video(), {"slice_axes": slice_axes, "transform": ("dft", "dct"), "pilot": pilot}
    for own in ({"method": "two-sided"}, {"power_iters": 1, "oversample": 2}):
        found = tsketch.dask.approximate(da.from_array(a, (3, 25, 20, 2)), 4, **own, **options)
        assert distance(found, tsketch.approximate(a, 4, **own, **options)) < 1e-5


def test_one_pass_computes_each_chunk_once_and_on_both_workers(client, tmp_path):
    def noted(block):
        (tmp_path / f"{os.getpid()} {uuid.uuid4()}").touch()
        return block

    array = da.from_array(A, (30, 30, 5)).map_blocks(noted, meta=A[:0, :0, :0])
    tsketch.dask.approximate(array, 4, method="two-sided", pilot="none")
    workers = [path.name.split()[0] for path in tmp_path.iterdir()]
    assert len(workers) == array.npartitions
    assert set(workers) == {str(pid) for pid in client.run(os.getpid).values()}


def test_an_error_on_a_worker_reaches_the_caller(client):
    a = A.copy()
    a[100, 80, 7] = np.inf
    with pytest.raises(ValueError, match=r"a\[100, 80, 7\]"):
        tsketch.dask.approximate(da.from_array(a, 40), 4)


@pytest.mark.parametrize(
    "a", [A.astype(np.uint8), A + 1j * A[::-1], A[:, :, 0]], ids=["bytes", "complex", "matrix"]
)
def test_the_threaded_scheduler_takes_every_kind_of_array(a):
    array, seen = da.from_array(a, 7 if a.ndim == 2 else (40, 40, 4)), []
    options = {"method": "two-sided", "pilot": "mean", "transform": "dft"}
    assert (
        distance(tsketch.dask.approximate(array, 4, **options), tsketch.approximate(a, 4, **options)) < 1e-9
    )
    assert distance(tsketch.dask.approximate(array, tol=0.05, progress=seen.append), np.atleast_3d(a)) <= 0.05
    assert (seen[0], seen[-1], seen) == (0, 1, sorted(seen))


def test_bad_calls_are_refused():
    array = da.from_array(A, 40)
    with pytest.raises(TypeError, match="Dask array"):
        tsketch.dask.approximate(A, 4)
    with pytest.raises(TypeError, match=r"tsketch\.dask\.approximate"):
        tsketch.approximate(array, 4)
    with pytest.raises(TypeError, match="metod"):
        tsketch.dask.approximate(array, 4, metod="auto")
    with pytest.raises(ValueError, match="two-sided cannot take gaps; auto can"):
        tsketch.dask.approximate(da.ma.masked_greater(array, 90), 4, method="two-sided")
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        tsketch.dask.approximate(array[array[:, 0, 0] > 50], 4)
    with pytest.raises(ValueError, match="9 dimensions"):
        tsketch.dask.approximate(array[(None,) * 6], 4)


def test_a_cluster_without_workers_is_waited_for(tmp_path):
    options = {"method": "two-sided", "pilot": "none"}
    with local_cluster(tmp_path, n_workers=0, processes=True) as cluster, Client(cluster):
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        factors = tsketch.dask.approximate(da.from_array(A, (60, 45, 10)), 4, **options)
    assert distance(factors, tsketch.approximate(A, 4, **options)) < 1e-9
