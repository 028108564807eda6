"""Writes `input-files.zip`: small files from the usual writers in many settings, and their right values.

    pip install tifffile imagecodecs rasterio h5py netCDF4 nibabel scipy hdf5storage spectral pillow
    python tests/cli/written/make.py

`cases.tsv` in the archive has a path, options, and either the `.npy` of the right values, with NaN at the
gaps, or words that the refusal must have.
"""

import contextlib
import hashlib
import io
import tempfile
import zipfile
from pathlib import Path

import arrays
import numpy as np
import pictures
from cases import CASES


def main() -> None:
    target = Path(__file__).resolve().parents[2] / "fixtures" / "input-files.zip"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for write in (*arrays.WRITERS, *pictures.WRITERS):
            write()
        files = {path.as_posix(): path.read_bytes() for path in sorted(Path().rglob("*")) if path.is_file()}
    rows = []
    for path, options, expected in CASES:
        if isinstance(expected, str):
            rows.append(f"{path}\t{options}\trefused\t{expected}\n")
            continue
        np.save(saved := io.BytesIO(), np.ascontiguousarray(expected))
        name = f"expected/{hashlib.sha256(saved.getvalue()).hexdigest()[:8]}.npy"
        files[name] = saved.getvalue()
        rows.append(f"{path}\t{options}\tread\t{name}\n")
    files["cases.tsv"] = "".join(rows).encode()
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    main()
