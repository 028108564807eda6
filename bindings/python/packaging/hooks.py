"""Takes the metadata from the crate, puts its sources in the sdist, and builds its library for the wheel."""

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

LIBRARY = "libtsketch.dylib" if sys.platform == "darwin" else "libtsketch.so"
LICENSES = ("LICENSE-APACHE", "LICENSE-MIT")
SOURCES = ("Cargo.toml", "Cargo.lock", "build.rs", "README.md", "src", *LICENSES)


def find_crate(package: str) -> Path:
    """An sdist carries the crate in `rust`. In the repository it is at the top."""
    carried = Path(package, "rust")
    return carried if carried.is_dir() else Path(package).resolve().parents[1]


def build_library(crate: Path) -> Path:
    if not shutil.which("cargo"):
        raise RuntimeError("building tsketch needs Rust's cargo on the PATH: see https://rustup.rs")
    # In a directory shared with other builds, cargo would take the dated files of an sdist for unchanged.
    target = crate / "build" / "wheel"
    options = ["--release", "--locked", "--lib", "--no-default-features"]
    subprocess.run(["cargo", "build", *options, "--target-dir", target], cwd=crate, check=True)
    return target / "release" / LIBRARY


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
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["force_include"][str(build_library(crate))] = f"tsketch/{LIBRARY}"
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
