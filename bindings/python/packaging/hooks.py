"""Takes the metadata from the crate, puts its sources in the sdist, and its programs in the wheel."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# Those that cargo has made go into the wheel.
PRODUCTS = (
    "libtsketch.so",
    "libtsketch.dylib",
    "tsketch",
    "tsketch.dll",
    "tsketch_openblas.dll",
    "tsketch.exe",
)
LICENSES = ("LICENSE-APACHE", "LICENSE-MIT", "licenses/OpenBLAS.txt")
SOURCES = ("Cargo.toml", "Cargo.lock", "build.rs", "README.md", "src", *LICENSES)


def find_crate(package: str) -> Path:
    """An sdist carries the crate in `rust`. In the repository it is at the top."""
    carried = Path(package, "rust")
    return carried if carried.is_dir() else Path(package).resolve().parents[1]


def build(crate: Path) -> Path:
    """Returns the folder of cargo's products. `TSKETCH_PREBUILT` names one that is filled already."""
    if prebuilt := os.environ.get("TSKETCH_PREBUILT"):
        return Path(prebuilt)
    if not shutil.which("cargo"):
        raise RuntimeError("building tsketch needs Rust's cargo on the PATH: see https://rustup.rs")
    # In a directory shared with other builds, cargo would take the dated files of an sdist for unchanged.
    target = crate / "build" / "wheel"
    subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", target], cwd=crate, check=True)
    return target / os.environ.get("CARGO_BUILD_TARGET", "") / "release"


def platform_tag(products: list[str]) -> str:
    if "tsketch.dll" in products:
        return "win_amd64"
    if "libtsketch.dylib" in products:
        # Accelerate has had a current LAPACK since 13.3, and a tag cannot name a minor version.
        return f"macosx_14_0_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_")


class Metadata(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        package = tomllib.loads((find_crate(self.root) / "Cargo.toml").read_text("utf-8"))["package"]
        metadata.update({key: package[key] for key in metadata["dynamic"]})


class Build(BuildHookInterface):  # type: ignore[type-arg]  # Its parameters vary by version.
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        crate = find_crate(self.root)
        if self.target_name == "sdist":
            build_data["force_include"].update({str(crate / name): f"rust/{name}" for name in SOURCES})
            return
        build_data["extra_metadata"].update({str(crate / name): name for name in LICENSES})
        # An editable install runs from the sources, on the library that TSKETCH_LIBRARY names.
        if version != "editable":
            folder = build(crate)
            products = [name for name in PRODUCTS if (folder / name).is_file()]
            if len(products) < 2:
                raise RuntimeError(
                    f"{folder} lacks tsketch's library or command; run `cargo build --release`"
                )
            build_data["force_include"].update({str(folder / name): f"tsketch/{name}" for name in products})
            build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(products)}")
