"""The Zarr 3 codec, through zarr and xarray."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from samples import decaying, distance, run_python

from tsketch.zarr import TSketchCodec


def create(path, a, chunks, codec, **options):
    z = zarr.create_array(
        path, shape=a.shape, chunks=chunks, dtype=a.dtype, serializer=codec, compressors=None, **options
    )
    z[...] = a
    return zarr.open_array(path)


@pytest.fixture(autouse=True, scope="module")
def registered():
    """The tests run on the sources, whose entry point no installer has recorded."""
    zarr.registry.register_codec("tsketch", TSketchCodec)


@pytest.mark.parametrize("dtype", ["float32", ">f8", "uint16", "complex64"])
def test_tol_holds_for_each_chunk(dtype, tmp_path):
    a = decaying((70, 45, 6), dtype)
    a[:32] *= 300
    b = create(tmp_path, a, (32, 45, 6), TSketchCodec(0.02))[...]
    assert all(0 < distance(b[at : at + 32], a[at : at + 32]) <= 0.02 for at in (0, 32, 64))
    assert sum(path.stat().st_size for path in tmp_path.glob("c/*/*/*")) < a.size / 2


def test_vectors_and_shards_are_stored(tmp_path):
    a, b = np.sin(np.arange(3000) / 50), decaying((64, 40, 4))
    assert distance(create(tmp_path / "a", a, (1000,), TSketchCodec(0.01))[...], a) <= 0.01
    assert (
        distance(create(tmp_path / "b", b, (32, 40, 4), TSketchCodec(0.01), shards=b.shape)[...], b) <= 0.01
    )


def test_xarray_writes_it_and_a_new_process_reads_it_by_the_entry_point(tmp_path):
    a = decaying().transpose(2, 0, 1)
    codec = TSketchCodec(0.02, slice_axes=(1, 2), transform="dct")
    encoding = {"a": {"serializer": codec, "compressors": None, "chunks": (3, 60, 45)}}
    xarray.Dataset({"a": (("time", "y", "x"), a)}).to_zarr(
        tmp_path / "z", encoding=encoding, consolidated=False
    )
    configuration = {"tol": 0.02, "transform": "dct", "slice_axes": [1, 2]}
    codecs = json.loads((tmp_path / "z/a/zarr.json").read_text())["codecs"]
    assert codecs == [{"name": "tsketch", "configuration": configuration}]

    # This is what an installer records of pyproject.toml.
    project = (Path(__file__).parents[1] / "pyproject.toml").read_text()
    group, name, target = re.search(r'entry-points\."(.*)"\]\n(\w+) = "(.*)"', project).groups()
    (record := tmp_path / "tsketch-0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: tsketch\nVersion: 0\n")
    (record / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
    code = (
        "import numpy, xarray; numpy.save('b.npy', xarray.open_zarr('z', consolidated=False, chunks=None).a)"
    )
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    run_python(code, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path})
    assert 0.01 < distance(np.load(tmp_path / "b.npy"), a) <= 0.02


def test_bad_settings_are_refused_before_a_chunk_is_written(tmp_path):
    with pytest.raises(ValueError, match="tol is 2"):
        TSketchCodec(2)
    with pytest.raises(ValueError, match="wavelet"):
        TSketchCodec(0.1, transform="wavelet")
    with pytest.raises(TypeError, match="float16"):
        zarr.create_array({}, shape=(4, 4), dtype="float16", serializer=TSketchCodec(0.1))
    with pytest.raises(ValueError, match="slice_axes"):
        zarr.create_array({}, shape=(4, 4), dtype="float32", serializer=TSketchCodec(0.1, slice_axes=(1, 2)))


@pytest.mark.parametrize(("fill_value", "missing"), [(np.nan, None), (1e20, None), (0, -9999), (1e20, -9999)])
def test_gaps_and_the_padding_of_edge_chunks_do_not_count(fill_value, missing, tmp_path):
    a = decaying((50, 45, 4))
    a[5:9, 7:30] = gap = missing or np.nan
    b = create(tmp_path, a, (32, 45, 4), TSketchCodec(0.02, missing=missing), fill_value=fill_value)[...]
    np.testing.assert_array_equal(b[5:9, 7:30], gap)
    assert 0 < distance(b[32:], a[32:]) <= 0.02
    assert 0 < distance(b[:32][a[:32] >= 0], a[:32][a[:32] >= 0]) <= 0.02
