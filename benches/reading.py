"""How long the command line takes to read a file, against the Python package of its format."""

import os
import shutil
import subprocess
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import hdf5storage
import netCDF4
import nibabel
import numpy as np
import rasterio
import scipy.io
import tifffile
from measure import CLI, SCRATCH, at_most, milliseconds, race, table
from numpy.typing import NDArray
from PIL import Image
from spectral.io import envi
from workloads import Workload

Array = NDArray[Any]
Reader = Callable[[Path], object]
# Its annotations are incomplete, and it is installed only for a run.
NIBABEL: Any = nibabel


def cube(dtype: str) -> Array:
    """200 MB of a smooth field with noise, which compresses to about half. Its first axis is the bands."""
    bands = 200 // np.dtype(dtype).itemsize
    i, j = np.ogrid[:1000, :1000]
    scale, rng = (1 if dtype == "u1" else 16), np.random.default_rng(0)
    planes = (
        scale * (100 + 90 * np.sin(i * j / 9e4 + t / 9) + 4 * rng.random((1000, 1000))) for t in range(bands)
    )
    return np.stack([plane.round().astype(dtype) for plane in planes])


def write_hdf5(path: Path, **options: Any) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("a", data=cube("f4"), **options)


def read_hdf5(path: Path) -> object:
    with h5py.File(path) as file:
        return file["a"][...]


def write_netcdf(path: Path, kind: Any, dtype: str, **options: Any) -> None:
    a = cube(dtype)
    a[:, :300] = -999
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, extent in zip("tyx", a.shape, strict=True):
            file.createDimension(name, extent)
        variable = file.createVariable("a", dtype, tuple("tyx"), fill_value=-999, **options)
        variable[:] = a
        if dtype == "i2":
            variable.scale_factor = 0.01


def read_netcdf(path: Path) -> object:
    with netCDF4.Dataset(path) as file:
        return file["a"][:]


def write_geotiff(path: Path, **options: Any) -> None:
    with rasterio.open(path, "w", "GTiff", 1000, 1000, 100, dtype="uint16", nodata=0, **options) as file:
        file.write(cube("u2"))


def read_geotiff(path: Path) -> object:
    with rasterio.open(path) as file:
        return file.read()


def write_frames(path: Path) -> None:
    path.mkdir()
    for index, frame in enumerate(cube("u1")):
        Image.fromarray(frame).save(path / f"{index}.bmp")


def read_frames(path: Path) -> object:
    return np.stack([np.asarray(Image.open(frame)) for frame in path.iterdir()])


def write_stack(path: Path, **options: Any) -> None:
    tifffile.imwrite(path, cube("u2"), **options)


def write_nifti(path: Path) -> None:
    NIBABEL.Nifti1Image(cube("f4").T, None).to_filename(path)


def read_nifti(path: Path) -> object:
    return np.asarray(NIBABEL.load(path, mmap=False).dataobj)


def write_mat(path: Path, packed: bool) -> None:
    scipy.io.savemat(path, {"s": {"a": cube("f8").T}}, do_compression=packed)


FILES: dict[str, tuple[Callable[[Path], object], Reader]] = {
    "plain.h5": (write_hdf5, read_hdf5),
    "gzip.h5": (partial(write_hdf5, compression=1, shuffle=True), read_hdf5),
    "lzf.h5": (partial(write_hdf5, compression="lzf"), read_hdf5),
    "classic.nc": (partial(write_netcdf, kind="NETCDF3_CLASSIC", dtype="f4"), read_netcdf),
    "packed.nc": (partial(write_netcdf, kind="NETCDF4", dtype="i2", zlib=True, complevel=1), read_netcdf),
    "plain.mat": (partial(write_mat, packed=False), scipy.io.loadmat),
    "packed.mat": (partial(write_mat, packed=True), scipy.io.loadmat),
    "v73.mat": (lambda path: hdf5storage.savemat(str(path), {"a": cube("f8").T}), read_hdf5),
    "plain.nii": (write_nifti, read_nifti),
    "packed.nii.gz": (write_nifti, read_nifti),
    "bil.hdr": (
        lambda path: envi.save_image(str(path), np.moveaxis(cube("f4"), 0, 2), interleave="bil"),
        lambda path: envi.open(path).load(),
    ),
    "plain.tif": (write_stack, tifffile.imread),
    "lzw.tif": (partial(write_stack, compression="lzw", predictor=True), tifffile.imread),
    "zstd.tif": (partial(write_stack, compression="zstd"), tifffile.imread),
    "twelve.tif": (partial(write_stack, bitspersample=12), tifffile.imread),
    "geo.tif": (write_geotiff, read_geotiff),
    "geo_deflate.tif": (partial(write_geotiff, compress="deflate", zlevel=1, tiled=True), read_geotiff),
    "bmp": (write_frames, read_frames),
}


def row(path: Path, read: Reader) -> tuple[str, ...]:
    """`info` decodes every element, and its time includes the start of the process."""
    command = partial(subprocess.run, [CLI, "info", path], check=True, capture_output=True)
    theirs, ours = race(partial(read, path), command, rounds=2, budget=0.2)
    return path.name, milliseconds(theirs), milliseconds(ours), at_most(ours / theirs, 1.5)


def files(_: list[Workload]) -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        for name, (write, read) in FILES.items():
            (folder := SCRATCH / "reading").mkdir(exist_ok=True)
            write(folder / name)
            os.sync()
            yield row(folder / name, read)
            shutil.rmtree(folder)

    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    table("Reading 200 MB of elements", ["file", "Python, ms", "tsketch info, ms", "ratio (1.5)"], rows())
