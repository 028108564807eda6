"""Approximates a photograph, writes the pictures, and prints error, PSNR and time beside the t-SVD's."""

import argparse
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from PIL.PngImagePlugin import PngInfo

import tsketch

PHOTO = Path("/usr/share/backgrounds/Kleiber_by_Lukas_Baubkus.jpg")
CREDIT = '"Kleiber", (c) 2021 Lukas Baubkus, CC BY-SA 3.0, from the package lomiri-wallpapers-20.04'
LONGEST_SIDE = 2560
METHODS = {"auto": "the default", "two-sided": "the paper's, one pass", "t-svd": "exact"}


def read_photo(path: Path) -> Image.Image:
    with Image.open(path) as opened:
        photo = ImageOps.exif_transpose(opened).convert("RGB")
    photo.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    return photo


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("photo", type=Path, nargs="?", default=PHOTO, help="a picture of your own")
    parser.add_argument("--rank", type=int, default=100)
    arguments = parser.parse_args()
    try:
        photo = read_photo(arguments.photo)
    except OSError as error:
        parser.exit(1, f"cannot read the photograph ({error}); name one with: make demo PHOTO=FILE\n")

    a, notes = np.asarray(photo), PngInfo()
    if arguments.photo == PHOTO:
        notes.add_text("Copyright", f"Scaled and approximated from {CREDIT}")
        print(f"Photograph: {CREDIT}")
    print(f"{photo.width} x {photo.height} pixels in 3 colours, tubal rank {arguments.rank}\n")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    photo.save(arguments.folder / "original.png", pnginfo=notes, compress_level=1)

    print(f"{'method':34}{'rel_error':>10}{'PSNR':>11}{'time':>10}")
    for method, remark in METHODS.items():
        start = time.perf_counter()
        factors = tsketch.approximate(a, arguments.rank, method=method)
        seconds = time.perf_counter() - start
        rel_error, psnr = factors.compare(a)
        print(f"{f'{method} ({remark})':34}{rel_error:10.4f}{psnr:8.2f} dB{seconds:8.3f} s", flush=True)
        picture = Image.fromarray(factors.reconstruct(dtype=np.uint8))
        picture.save(arguments.folder / f"{method}.png", pnginfo=notes, compress_level=1)

    print(f"\nThe factors hold {factors.stored / a.size:.0%} as many numbers as the photograph.")
    print(f"The pictures are in {arguments.folder}: original.png, {'.png, '.join(METHODS)}.png")


if __name__ == "__main__":
    main()
