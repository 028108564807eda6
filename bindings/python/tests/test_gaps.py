"""How gaps reach the library: from masked arrays, from files, from xarray and from Dask."""

import csv
import os
import pickle
from pathlib import Path

import dask
import dask.array as da
import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import zarr
from samples import decaying, distance

import tsketch

A = decaying((40, 30, 6))
GAPS = np.random.default_rng(0).random(A.shape) < 0.2
MASKED, WITH_NAN = np.ma.masked_array(A, GAPS), np.where(GAPS, np.nan, A)
BLOCK = A.nbytes // 5
DIMS = ("y", "x", "time")
DATA = Path(os.environ.get("TSKETCH_DATA", "")) / "scientific"
BOTH_WAYS = pytest.mark.parametrize("block_bytes", [None, BLOCK], ids=["whole", "blocks"])
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def assert_fits(found, a=A, gaps=GAPS, slack=1e-6):
    assert np.array_equal(found.missing, gaps)
    assert found.norm == pytest.approx(np.linalg.norm(a[~gaps]), rel=slack)
    assert found.rel_error == pytest.approx(distance(found.reconstruct()[~gaps], a[~gaps]), rel=slack)
    assert found.rel_error < 0.1


def netcdf(folder, dtype="f8", **attributes):
    file = netCDF4.Dataset(folder / "a.nc", "w")
    for name, extent in zip(DIMS, A.shape, strict=True):
        file.createDimension(name, extent)
    variable = file.createVariable("v", dtype, DIMS, fill_value=-9999, chunksizes=(10, 10, 6))
    variable.setncatts(attributes)
    variable[:] = MASKED
    return variable


def hdf5(folder):
    dataset = h5py.File(folder / "a.h5", "w").create_dataset("a", data=MASKED.filled(-1), chunks=(10, 10, 6))
    dataset[:20] = MASKED[:20].filled(-2)
    dataset.attrs.update(_FillValue=[-1.0], missing_value=-2)
    return dataset


def written_by_xarray(folder, version=2):
    dataset = xarray.Dataset({"v": (DIMS, WITH_NAN)})
    dataset.to_zarr(folder / "a.zarr", zarr_format=version, encoding={"v": {"_FillValue": -9999.0}})
    return folder / "a.zarr"


SOURCES = {
    "masked": lambda _: MASKED,
    "netcdf": netcdf,
    "packed netcdf": lambda folder: netcdf(folder, "i4", scale_factor=1e-7, add_offset=50.0),
    "hdf5": hdf5,
    "zarr 2": lambda folder: zarr.open(written_by_xarray(folder))["v"],
    "zarr 3": lambda folder: zarr.open(written_by_xarray(folder, 3))["v"],
    "xarray": lambda _: xarray.DataArray(WITH_NAN, dims=DIMS),
    "lazy xarray": lambda folder: xarray.open_zarr(written_by_xarray(folder), chunks=None)["v"],
    "raw xarray": lambda folder: xarray.open_zarr(written_by_xarray(folder), chunks=None, decode_cf=False)[
        "v"
    ],
    "dask xarray": lambda _: xarray.DataArray(WITH_NAN, dims=DIMS).chunk(y=20, time=3),
}


@BOTH_WAYS
@pytest.mark.parametrize("source", SOURCES)
def test_a_tensor_brings_its_own_gaps_and_missing_adds_to_them(source, block_bytes, tmp_path):
    a, more = SOURCES[source](tmp_path), A > 70
    assert_fits(tsketch.approximate(a, 5, block_bytes=block_bytes))
    assert_fits(tsketch.approximate(a, 5, missing=more, block_bytes=block_bytes), gaps=GAPS | more)
    with pytest.raises(ValueError, match="two-sided cannot take gaps; auto can"):
        tsketch.approximate(a, 5, method="two-sided", block_bytes=block_bytes)


def test_no_call_drops_the_mask_of_a_netcdf_variable(tmp_path):
    variable = netcdf(tmp_path)
    with pytest.raises(TypeError, match="masked"):
        tsketch.singular_values(variable)
    found = tsketch.approximate(variable, 5)
    assert found.compare(variable).rel_error == pytest.approx(found.rel_error)
    assert tsketch.rel_error(MASKED, found) == pytest.approx(found.rel_error)
    with pytest.raises(TypeError, match="masked"):
        found.compare(np.ma.masked_greater(MASKED, 70))


@pytest.mark.parametrize("method", ["auto", "two-sided", "t-svd"])
@pytest.mark.parametrize("mask", [np.ma.nomask, np.zeros(A.shape, bool)], ids=["nomask", "false"])
def test_a_masked_array_with_nothing_masked_is_its_data(mask, method):
    a = np.ma.masked_array(A, mask)
    found = tsketch.approximate(a, 5, method=method)
    assert found.missing is None and found.to_bytes() == tsketch.approximate(A, 5, method=method).to_bytes()
    assert np.array_equal(tsketch.singular_values(a), tsketch.singular_values(A))


def test_zeros_are_no_gaps_in_a_plain_store():
    stored = zarr.array(np.where(GAPS, 0, A), chunks=(10, 10, 6))
    assert stored.fill_value == 0 and tsketch.approximate(stored, 5, block_bytes=BLOCK).missing is None


@BOTH_WAYS
@pytest.mark.parametrize(
    ("dtype", "marker", "neighbour"),
    [("f2", -9999, -9990), (">f4", -999.9, -999.8), ("i8", -(2**63) + 2, -(2**63) + 3), ("u1", 255, 254)],
)
def test_a_value_is_compared_in_the_type_of_the_elements(dtype, marker, neighbour, block_bytes):
    a = A.astype(dtype)
    a[GAPS], a[tuple(np.argwhere(~GAPS)[0])] = marker, neighbour
    assert np.array_equal(tsketch.approximate(a, 2, missing=marker, block_bytes=block_bytes).missing, GAPS)


@BOTH_WAYS
def test_a_matrix_takes_a_mask_of_its_own_shape(block_bytes):
    a, gaps = A.reshape(40, -1), GAPS.reshape(40, -1)
    for given, missing in ((a, gaps), (a, gaps[:, :, None]), (np.ma.masked_array(a, gaps), -1)):
        assert_fits(
            tsketch.approximate(given, 8, missing=missing, block_bytes=block_bytes),
            a[..., None],
            gaps[..., None],
        )


@pytest.mark.parametrize(
    "missing", ["nan", True, 1j, GAPS.astype(int), [1.0, 2.0]], ids=lambda value: type(value).__name__
)
def test_what_is_neither_a_number_nor_a_mask_is_refused(missing):
    with pytest.raises(TypeError, match=r"missing .* but must be NaN"):
        tsketch.approximate(A, 5, missing=missing)


@pytest.mark.parametrize("source", ["netcdf", "lazy xarray"])
def test_a_file_is_read_within_block_bytes(source, tmp_path, monkeypatch):
    sizes, load = [], tsketch._stored.loaded
    monkeypatch.setattr(
        tsketch._stored, "loaded", lambda name, block: sizes.append(block.nbytes) or load(name, block)
    )
    assert_fits(tsketch.approximate(SOURCES[source](tmp_path), 5, block_bytes=BLOCK))
    assert 0 < max(sizes) <= BLOCK


@pytest.mark.parametrize("source", ["netcdf", "xarray", "dask xarray"])
def test_slice_axes_may_be_named(source, tmp_path):
    a = SOURCES[source](tmp_path)
    for block_bytes in (None, BLOCK):
        assert tsketch.approximate(a, 2, slice_axes=("time", 0), block_bytes=block_bytes).slice_axes == (2, 0)
    with pytest.raises(ValueError, match=r"'z', but the dimensions are \('y', 'x', 'time'\)"):
        tsketch.approximate(a, 2, slice_axes=("z", "x"))


def test_a_mask_with_named_dimensions_is_aligned_by_them():
    mask = xarray.DataArray(GAPS, dims=DIMS).transpose("x", "time", "y")
    assert_fits(tsketch.approximate(xarray.DataArray(A, dims=DIMS), 5, missing=mask))


def test_a_dask_backed_xarray_is_computed_once_for_each_pass():
    computed, passes = [], tsketch.Passes(A.shape, 5, missing=np.nan)
    while not passes.done:
        passes.add(A)
        passes.advance()
    chunks = da.from_array(A, (20, 10, 6)).map_blocks(
        lambda block: computed.append(1) or block, meta=A[:0, :0, :0]
    )
    with dask.config.set(scheduler="synchronous"):
        found = tsketch.approximate(xarray.DataArray(chunks, dims=DIMS), 5, block_bytes=500)
    assert len(computed) == 6 * passes.completed and distance(found, passes.finish()) < 1e-9


@pytest.mark.parametrize(
    "options", [{"rank": 5, "pilot": "mean"}, {"tol": 0.08, "transform": "u"}], ids=["rank", "tol"]
)
def test_dask_gives_what_one_process_gives(options):
    expected, chunks = tsketch.approximate(MASKED, **options, block_bytes=BLOCK), (25, 30, 3)
    for a, missing in ((WITH_NAN, np.nan), (A, GAPS), (A, da.from_array(GAPS, 20)), (MASKED, None)):
        found = tsketch.dask.approximate(da.from_array(a, chunks, asarray=False), **options, missing=missing)
        assert_fits(found)
        assert distance(found.reconstruct(fill=True), expected.reconstruct(fill=True)) < 1e-8


def test_a_refused_block_with_gaps_changes_nothing():
    passes = tsketch.Passes(A.shape, 5, missing=np.nan)
    while not passes.done:
        with pytest.raises(ValueError, match=r"a\[39, 29, 5\] is Inf"):
            passes.add(np.where(np.arange(A.size).reshape(A.shape) == A.size - 1, np.inf, WITH_NAN))
        passes.add(MASKED[:13])
        passes.add(WITH_NAN[13:], (13, 0, 0))
        passes.advance()
    assert_fits(passes.finish())


def test_passes_with_other_gaps_have_another_signature():
    ours, *others = (tsketch.Passes(A.shape, 5, missing=each).signature for each in (GAPS, ~GAPS, -1, None))
    for theirs in others:
        with pytest.raises(ValueError, match="missing is mask"):
            tsketch.check_signatures(ours, theirs)


def test_a_result_keeps_its_gaps_through_pickling_and_through_its_parts():
    found = tsketch.approximate(MASKED, 5)
    parts = map(found.slice, range(6))
    again = tsketch.Factors.from_parts(
        parts, norm=found.norm, rel_error=found.rel_error, missing=found.missing
    )
    assert again.to_bytes() == found.to_bytes()
    assert_fits(pickle.loads(pickle.dumps(found)))
    assert f"{GAPS.sum():,} missing" in repr(found)


def rows():
    table = DATA / "expected.tsv"
    found = csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else []
    return [
        row
        for row in found
        if row["reader"] in ("zarr", "xarray", "netCDF4", "h5py") and "mat" not in row["path"]
    ]


def open_row(row):
    path, name = DATA / row["path"], row["options"].removeprefix("--variable ")
    if row["reader"] == "zarr":
        return zarr.open(path, mode="r")
    if row["reader"] == "xarray":
        return xarray.open_zarr(path, chunks=None, consolidated=False)[name]
    file = netCDF4.Dataset(path) if row["reader"] == "netCDF4" else h5py.File(path)
    arrays = getattr(file, "variables", file).values()
    return file[name] if name else max(arrays, key=lambda array: array.size)


@pytest.mark.filterwarnings("ignore:blocks of")
@pytest.mark.parametrize("blocks", [1, 3])
@pytest.mark.parametrize("row", rows(), ids=lambda row: row["path"])
def test_files_of_the_usual_writers_give_their_values_and_their_gaps(row, blocks):
    a = open_row(row)
    near = tsketch.approximate(a, 999, block_bytes=16 * int(a.size) // blocks).reconstruct().astype(float)
    assert ("x".join(map(str, near.shape)), np.isnan(near).sum()) == (row["shape"], int(row["missing"]))
    moment = np.nansum(near.ravel() * (1 + np.arange(near.size) % 97))
    assert (np.nansum(near), moment) == pytest.approx((float(row["sum"]), float(row["moment"])), rel=1e-5)
