"""TIFF in its dialects, BMP, and the kinds of JPEG that are not read."""

from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import rasterio
import tifffile
from cases import Array, reads, refuses, sample, with_gaps
from PIL import Image

ALL = "--all-axes"


def stacked(array: Array, colour: bool = False) -> Array:
    """From the order of the file to rows x columns x the other axes, colour last."""
    return np.moveaxis(array, (-3, -2) if colour else (-2, -1), (0, 1))


def luma(colour: Array) -> Array:
    red, green, blue = np.moveaxis(colour.astype(float), -1, 0)
    return np.asarray(np.floor(green + 0.299 * (red - green) + 0.114 * (blue - green) + 0.5))


def tiff_codecs() -> None:
    tiles = {"tile": (16, 16)}
    settings: list[tuple[str, dict[str, Any]]] = [
        ("u1", {"compression": "packbits", "rowsperstrip": 7}),
        (">u2", {"compression": "lzw", "predictor": True, **tiles}),
        ("i4", {"compression": "zstd", "predictor": True, "bigtiff": True}),
        (">f2", {"compression": "zlib", "predictor": True}),
        (">f4", {"compression": "zlib", "predictor": True, **tiles}),
        ("f8", {"compression": "zstd", "predictor": True, "rowsperstrip": 4}),
        (">c8", tiles),
        ("u2", {"bitspersample": 10}),
        ("u2", {"bitspersample": 14, **tiles}),
        ("u4", {"bitspersample": 20}),
    ]
    for index, (dtype, options) in enumerate(settings):
        bands = sample((18, 19, 2), dtype)
        for planes, data in (("contig", bands), ("separate", np.moveaxis(bands, 2, 0))):
            path = f"codec{index}_{planes}.tif"
            tifffile.imwrite(path, data, photometric="minisblack", planarconfig=planes, **options)
            reads(path, bands)
    for name, words in (("lzma", "LZMA"), ("lerc", "LERC"), ("webp", "WebP"), ("jpeg2000", "JPEG 2000")):
        tifffile.imwrite(f"{name}.tif", sample((18, 19, 3)), compression=name)
        refuses(f"{name}.tif", words)


def tiff_stacks() -> None:
    grey, colour = sample((2, 3, 5, 7), "u2"), sample((2, 3, 5, 7, 3))
    writers: dict[str, dict[str, Any]] = {
        "shaped": {},
        "imagej": {"imagej": True, "metadata": {"axes": "TZYX"}},
        "ome": {"ome": True, "metadata": {"axes": "ZTYX"}},
    }
    for name, options in writers.items():
        tifffile.imwrite(f"{name}.tif", grey, photometric="minisblack", **options)
        reads(f"{name}.tif", stacked(grey), ALL)
        reads(f"{name}.tif", stacked(grey)[:, :, 1:], f"{ALL} --frames 1:")
        reads(f"{name}.tif", stacked(grey).reshape(5, 7, 6))
        options.get("metadata", {"axes": ""})["axes"] += "S"
        tifffile.imwrite(f"{name}_rgb.tif", colour, photometric="rgb", **options)
        reads(f"{name}_rgb.tif", stacked(colour, True), ALL)
        reads(f"{name}_rgb.tif", luma(stacked(colour, True)).reshape(5, 7, 6))
    tifffile.imwrite("planar.tif", np.moveaxis(colour[0], 3, 1), photometric="rgb", planarconfig="separate")
    reads("planar.tif", stacked(colour[0], True), ALL)
    reads("planar.tif", luma(stacked(colour[0], True)))
    tifffile.imwrite("one_directory.tif", grey, imagej=True, truncate=True)
    reads("one_directory.tif", stacked(grey), ALL)
    tifffile.imwrite(
        "one_directory_rgb.tif", colour[0], imagej=True, truncate=True, metadata={"axes": "ZYXS"}
    )
    reads("one_directory_rgb.tif", stacked(colour[0], True), ALL)

    volume = sample((2, 5, 18, 19))
    for name, options in {
        "tiles": {"tile": (2, 16, 16), "compression": "zlib"},
        "raw": {"tile": (2, 16, 16)},
        "strips": {},
    }.items():
        tifffile.imwrite(f"volume_{name}.tif", volume, photometric="minisblack", volumetric=True, **options)
        reads(f"volume_{name}.tif", stacked(volume), ALL)
        reads(f"volume_{name}.tif", stacked(volume).reshape(18, 19, 10)[..., 3:8], "--frames 3:8")

    described = tifffile.tiffcomment("ome.tif") or ""
    runs = '<TiffData IFD="3" PlaneCount="3"/><TiffData IFD="0" FirstZ="1" PlaneCount="3"/>'
    swapped = described.replace('<TiffData IFD="0" PlaneCount="6"/>', runs)
    for name, data, text in (("swapped", grey, swapped), ("part", grey[0], described)):
        tifffile.imwrite(f"{name}.tif", data, photometric="minisblack", description=text, metadata=None)
    reads("swapped.tif", stacked(tifffile.imread("swapped.tif")), ALL)
    refuses("part.tif", "3 of the 6 planes", ALL)
    with tifffile.TiffWriter("images.ome.tif") as file:
        for image in grey:
            file.write(image, photometric="minisblack")
    refuses("images.ome.tif", "2 images", ALL)
    with tifffile.TiffWriter("pyramid.ome.tif") as file:
        file.write(grey, photometric="minisblack", subifds=1)
        file.write(grey[..., ::2, ::2], photometric="minisblack", subfiletype=1)
    reads("pyramid.ome.tif", stacked(grey), ALL)


def tiff_meanings() -> None:
    grey = sample((5, 7), "u2")
    tifffile.imwrite("white.tif", grey, photometric="miniswhite")
    reads("white.tif", 65535 - grey)
    reads("white.tif", grey, "--raw")
    tifffile.imwrite("white_float.tif", grey.astype("f4"), photometric="miniswhite")
    reads("white_float.tif", grey)
    for code in (0, 2):
        metadata = {"cf": code, "c0": -32768.0, "c1": 1.0}
        tifffile.imwrite(f"calibrated{code}.tif", grey + 32760, imagej=True, metadata=metadata)
    reads("calibrated0.tif", grey - 8.0)
    refuses("calibrated2.tif", "ImageJ calibration")
    for orientation in range(2, 9):
        path = f"turned{orientation}.tif"
        tifffile.imwrite(
            path, sample((18, 19)), tile=(16, 16), compression="zlib", extratags=[(274, "H", 1, orientation)]
        )
        reads(path, np.asarray(Image.open(path)))


def geotiff() -> None:
    def write(path: str, bands: Array, **options: Any) -> Any:
        size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(2, 0, 0, 0, -2, 0)}
        file = rasterio.open(
            path, "w", **({"driver": "GTiff", "dtype": bands.dtype} | size | place | options)
        )
        file.write(bands)
        return file

    def reads_as_gdal(path: str, options: str = "", masked: bool = True) -> None:
        with rasterio.open(path) as file:
            reads(path, np.moveaxis(file.read(masked=masked), 0, 2) * file.scales + file.offsets, options)

    bands, tiles = sample((3, 18, 19)), {"tiled": True, "blockxsize": 16, "blockysize": 16}
    holed = bands.astype("i2")
    holed[:, :16, :16] = -5
    plain: dict[str, tuple[Array, dict[str, Any]]] = {
        "lowest": (with_gaps(bands.astype("f4"), np.finfo("f4").min), {"nodata": np.finfo("f4").min}),
        "tenth": (with_gaps(bands.astype("f4"), -0.1), {"nodata": -0.1, "compress": "lzw", "predictor": 2}),
        "sparse": (holed, {"nodata": -5, "sparse_ok": True, **tiles}),
        "bits": (bands[:1] % 16, {"nbits": 4}),
        "twelve": (
            bands.astype("u2") * 30,
            {"nbits": 12, "compress": "deflate", "endianness": "big", **tiles},
        ),
        "inverted": (bands[:1], {"photometric": "miniswhite"}),
        "cloud": (bands, {"driver": "COG", "blocksize": 128, "overview_count": 1}),
    }
    for name, (data, options) in plain.items():
        write(f"{name}.tif", data, **options).close()
        reads_as_gdal(f"{name}.tif")
    for interleave in ("pixel", "band"):
        with write(f"{interleave}.tif", with_gaps(bands, 255), nodata=255, interleave=interleave) as file:
            file.scales, file.offsets = (1, 0.5, 2), (0, 7, -1)
        reads_as_gdal(f"{interleave}.tif")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), write("masked.tif", bands) as file:
        file.write_mask(bands[0] % 5 > 0)
        file.build_overviews([2])
    reads_as_gdal("masked.tif")
    with write("classes.tif", bands[:1], nodata=10) as file:
        file.write_colormap(1, {index: (index, 0, 9, 255) for index in range(256)})
    reads_as_gdal("classes.tif")
    write("fourth.tif", sample((4, 5, 7)), alpha="yes", photometric="rgb").close()
    reads_as_gdal("fourth.tif", ALL, masked=False)
    Path("scenes").mkdir()
    for index, band in enumerate(with_gaps(bands, 200)):
        write(f"scenes/{index}.tif", band[None], nodata=200).close()
    reads("scenes", np.ma.masked_equal(stacked(with_gaps(bands, 200)), 200))


def bmp_and_jpeg() -> None:
    colour = Image.fromarray(sample((5, 7, 3)))
    for mode, read_as in (("1", "L"), ("L", "L"), ("P", "RGB"), ("RGB", "RGB"), ("RGBA", "RGB")):
        colour.convert(mode).save(f"{mode}.bmp")
        reads(f"{mode}.bmp", np.asarray(Image.open(f"{mode}.bmp").convert(read_as)))
    Path("clip").mkdir()
    frames = sample((2, 5, 7, 3))
    for index, frame in enumerate(frames):
        Image.fromarray(frame).save(f"clip/{index}.bmp")
    reads("clip", stacked(frames, True), ALL)
    reads("clip", luma(stacked(frames, True)))
    Path("twelve.jpg").write_bytes(imagecodecs.jpeg8_encode(sample((8, 8), "u2"), bitspersample=12))
    Path("lossless.jpg").write_bytes(imagecodecs.jpeg8_encode(sample((8, 8)), lossless=True))
    refuses("twelve.jpg", "12-bit JPEG, which is unsupported")
    refuses("lossless.jpg", "lossless JPEG, which is unsupported")


WRITERS = (tiff_codecs, tiff_stacks, tiff_meanings, geotiff, bmp_and_jpeg)
