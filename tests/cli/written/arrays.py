"""HDF5, NetCDF, MAT, NIfTI and ENVI."""

import gzip
from pathlib import Path
from typing import Any

import h5py
import hdf5storage
import netCDF4
import nibabel
import numpy as np
import scipy.io
import scipy.sparse
from cases import reads, refuses, sample, with_gaps
from spectral.io import envi

SHAPE = (5, 7, 4)


def hdf5_types() -> None:
    with h5py.File("types.h5", "w") as file:
        for dtype in ("i1", ">u2", ">i4", "u8", "f2", ">f4", "f8", "c8", ">c16"):
            file[dtype.strip(">")] = sample(SHAPE, dtype)
            reads("types.h5", sample(SHAPE, dtype), f"--variable {dtype.strip('>')}")
        file["bool"] = sample(SHAPE) % 2 == 0
        file["unit"] = sample((1, 5, 7, 4))
        file["records"] = np.zeros((3, 3), "f4,f4")
        file["deep/alias"] = h5py.SoftLink("/f8")
        file["deep/loop"] = file["deep"]
        file["deep/elsewhere"] = h5py.ExternalLink("other.h5", "/a")
        file.create_dataset("outside", (3, 3), "u1", external=[("outside.bin", 0, 9)])
        narrow = h5py.h5t.STD_I16LE.copy()
        narrow.set_precision(12)
        h5py.h5d.create(file.id, b"narrow", narrow, h5py.h5s.create_simple((3, 3)))
    reads("types.h5", sample(SHAPE) % 2 == 0, "--variable bool")
    reads("types.h5", sample((1, 5, 7, 4)), "--variable unit")
    reads("types.h5", sample(SHAPE), "--variable /deep/loop/alias")
    refuses("types.h5", "f2 (5 x 7 x 4) float16")
    for name, words in [
        ("records", "records"),
        ("deep/elsewhere", "a link to another file"),
        ("outside", "in another file"),
        ("narrow", "unusual layout of bits"),
    ]:
        refuses("types.h5", words, f"--variable {name}")
    with h5py.File("virtual.h5", "w", userblock_size=1024) as file:
        layout = h5py.VirtualLayout(SHAPE, "u1")
        layout[...] = h5py.VirtualSource(file.create_dataset("real", data=sample(SHAPE)))
        file.create_virtual_dataset("view", layout)
    refuses("virtual.h5", "virtual dataset")
    reads("virtual.h5", sample(SHAPE), "--variable real")


def hdf5_layouts() -> None:
    chunks = {"chunks": (2, 3, 3)}
    settings: dict[str, dict[str, Any]] = {
        "plain": chunks,
        "single": {"chunks": SHAPE, "compression": "gzip"},
        "checked": {**chunks, "compression": "lzf", "shuffle": True, "fletcher32": True},
        "szip": {"chunks": (5, 7, 2), "compression": "szip"},
        "offset": {**chunks, "scaleoffset": 0, "compression": "gzip"},
        "roomy": {**chunks, "maxshape": (9, 12, 10)},
        "grows": {**chunks, "maxshape": (9, None, 10), "compression": "gzip"},
        "grows_twice": {**chunks, "maxshape": (None, None, 4), "compression": "gzip"},
    }
    for version in ("earliest", "latest"):
        path = f"{version}.h5"
        with h5py.File(path, "w", libver=version) as file:
            for name, options in settings.items():
                file.create_dataset(name, data=sample(SHAPE, "i4"), **options)
            file.create_dataset("sparse", SHAPE, ">f4", fillvalue=7, **chunks)[2:, :3] = 1
            file.create_dataset("unwritten", SHAPE, "i2", fillvalue=-3)
            file.create_dataset("shrunk", data=sample((9, 9, 9)), **chunks).resize(SHAPE)
            for name, dataset in file.items():
                reads(path, dataset[...], f"--variable {name}")
            file.create_dataset("vast", (10**5,) * 3, "f8", chunks=(9, 9, 9))
            refuses(path, "claims 8.00 PB", "--variable vast")


def netcdf() -> None:
    variables: dict[str, tuple[str, float, dict[str, Any]]] = {
        "filled": ("f4", -999, {"_FillValue": -999}),
        "nan": ("f8", np.nan, {"_FillValue": np.nan}),
        "default": ("i2", -32767, {}),
        "bytes": ("i1", -127, {}),
        "listed": ("i4", -1, {"missing_value": np.array([-1, 10], "i4")}),
        "ranged": ("i2", 0, {"valid_range": np.array([10, 50], "i2"), "scale_factor": 0.5}),
        "least": ("f4", 0, {"valid_min": np.float32(10), "add_offset": 273.25}),
        "unsigned": (
            "i1",
            -2,
            {"_Unsigned": "true", "_FillValue": 3, "valid_range": np.array([5, -2], "i1")},
        ),
    }
    for kind in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"):
        path = f"{kind}.nc"
        with netCDF4.Dataset(path, "w", format=kind) as file:
            for name, extent in zip("tyx", (None, 7, 3), strict=True):
                file.createDimension(name, extent)
            for name, (dtype, gap, attributes) in variables.items():
                variable = file.createVariable(
                    name, dtype, tuple("tyx"), fill_value=attributes.get("_FillValue")
                )
                variable[:] = with_gaps(sample((5, 7, 3), dtype), gap)
                variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
            file.createVariable("short", "f4", tuple("tyx"))[:3] = sample((3, 7, 3))
            file.createVariable("odd", "i2", tuple("yx")).scale_factor = [1.0, 2.0]
        with netCDF4.Dataset(path) as file:
            for name in (*variables, "short"):
                reads(path, file[name][:], f"--variable {name}")
        reads(path, sample((5, 7, 3)) * (sample((5, 7, 3)) % 7 != 3), "--variable ranged --raw")
        refuses(path, "scale_factor", "--variable odd")
    with netCDF4.Dataset("one_record.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, extent in zip("tyxb", (None, 7, 3, 2), strict=True):
            file.createDimension(name, extent)
        file.createVariable("y", "f4", ("y",)).bounds = "y_bounds"
        file.createVariable("y_bounds", "f4", ("y", "b"))
        file.createVariable("v", "i2", tuple("tyx"))[:] = sample((5, 7, 3))
    reads("one_record.nc", sample((5, 7, 3)))
    reads("one_record.nc", sample((5, 7, 3))[1:3], "--slice-axes y,x --frames 1:3")
    with netCDF4.Dataset("filters.nc", "w") as file:
        for name, extent in zip("tyx", (5, 70, 3), strict=True):
            file.createDimension(name, extent)
        for name in ("zlib", "zstd", "bzip2"):
            variable = file.createVariable(name, ">f4", tuple("tyx"), name, fletcher32=True, endian="big")
            variable[:] = sample((5, 70, 3))
        file.createVariable("bytes", "u1", ("t", "x"))[:] = 255 - sample((5, 3))
    for name in ("zlib", "zstd"):
        reads("filters.nc", sample((5, 70, 3)), f"--variable {name}")
    reads("filters.nc", 255 - sample((5, 3)), "--variable bytes")
    refuses("filters.nc", "bzip2", "--variable bzip2")


def mat() -> None:
    cube, other = sample(SHAPE, "f8"), sample((3, 4), "c8")
    cell = np.empty((2, 2), object)
    cell[0, 0], cell[1, 0], cell[0, 1], cell[1, 1] = "text", cube, np.zeros((0, 0)), {"in": other}
    records = np.array([[(cube, 1.0), (2 * cube, 2.0)]], [("x", object), ("n", object)])
    content = {"C": cell, "S": records, "s": {"t": {"mask": cube > 9}, "video": sample((5, 7, 3, 2), "i2")}}
    scipy.io.savemat("plain.mat", content | {"sparse": scipy.sparse.eye(3)})
    scipy.io.savemat("packed.mat", content, do_compression=True)
    hdf5storage.savemat("7.3.mat", content, store_python_metadata=False)
    for path in ("plain.mat", "packed.mat", "7.3.mat"):
        for name, expected in [
            ("C{2}", cube),
            ("C{4}.in", other),
            ("S(2).x", 2 * cube),
            ("s.t.mask", cube > 9),
        ]:
            reads(path, expected, f"--variable {name}")
        reads(path, sample((5, 7, 3, 2)), "--variable s.video")
        refuses(path, "s.video (5 x 7 x 3 x 2) int16")
        refuses(path, "text", "--variable C{1}")
    refuses("plain.mat", "sparse", "--variable sparse")
    scipy.io.savemat("beside.mat", {"s": {"x": other}, "video": sample((5, 7, 3, 2)), "cube": cube})
    reads("beside.mat", cube)


def nifti() -> None:
    kinds = [
        (nibabel.Nifti1Image, "1.nii", ">i2"),
        (nibabel.Nifti2Image, "2.nii.gz", ">f4"),
        (nibabel.Nifti1Pair, "pair1.img.gz", "<u4"),
        (nibabel.Nifti2Pair, "pair2.img", "<i8"),
    ]
    for kind, path, dtype in kinds:
        image = kind(
            sample((5, 7, 1, 4), dtype), np.diag([-1, 2, 3, 1]), kind.header_class(endianness=dtype[0])
        )
        image.set_data_dtype(dtype)
        image.header.set_slope_inter(0.5, -3)
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"an extension"))
        image.to_filename(path)
        for name in sorted({path, path.replace("img", "hdr")}):
            reads(name, nibabel.load(path).get_fdata())
    reads("1.nii", sample((5, 7, 1, 4)), "--raw")
    colour = sample((*SHAPE, 3))
    nibabel.Nifti1Image(colour.view([(name, "u1") for name in "RGB"])[..., 0], None).to_filename("rgb.nii")
    reads("rgb.nii", colour)
    nibabel.Nifti1Image(sample(SHAPE, "c8"), None).to_filename("complex.nii")
    reads("complex.nii", sample(SHAPE, "c8"))
    nibabel.AnalyzeImage(sample(SHAPE), None).to_filename("analyze.img")
    for name in ("analyze.img", "analyze.hdr"):
        refuses(name, "Analyze 7.5")


def envi_files() -> None:
    cube = sample(SHAPE, "i2")
    gains, offsets = np.array([1, 2, 0.5, 4]), np.array([0, -1, 2, 3])
    for interleave in ("bsq", "bil", "bip"):
        metadata = {
            "data ignore value": -9,
            "data gain values": list(gains),
            "data offset values": list(offsets),
        }
        envi.save_image(
            f"{interleave}.hdr", with_gaps(cube, -9), interleave=interleave, byteorder=1, metadata=metadata
        )
        expected = np.ma.masked_equal(with_gaps(cube, -9), -9) * gains + offsets
        reads(f"{interleave}.img", expected)
        reads(f"{interleave}.hdr", expected[..., 1:3], "--frames 1:3")
    envi.save_image("reflectance.hdr", cube, metadata={"reflectance scale factor": 8}, ext="")
    reads("reflectance", np.asarray(envi.open("reflectance.hdr").load()))
    envi.save_image("spectra.hdr", sample(SHAPE, "c16"))
    reads("spectra.hdr", sample(SHAPE, "c16"))
    header, data = Path("reflectance.hdr").read_text(), Path("reflectance").read_bytes()
    edits = {
        "zipped": (header + "file compression = 1\n", gzip.compress(data, mtime=0), None),
        "shouted": (header.upper().replace("\n", "\r\n"), data, None),
        "longer": (header, data + data, "280 bytes more"),
        "shorter": (header, data[:-2], "cut short"),
        "framed": (header + "major frame offsets = {8, 0}\n", data, "major frame offsets"),
    }
    for name, (text, samples, words) in edits.items():
        Path(f"{name}.dat.hdr").write_text(text)
        Path(f"{name}.dat").write_bytes(samples)
        for path in (f"{name}.dat", f"{name}.dat.hdr"):
            refuses(path, words) if words else reads(path, cube / 8)


WRITERS = (hdf5_types, hdf5_layouts, netcdf, mat, nifti, envi_files)
