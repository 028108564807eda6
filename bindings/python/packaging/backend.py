"""Hatchling's build backend, followed on Linux by auditwheel, which puts the Fortran runtime in the wheel."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling import build
from hatchling.build import build_editable, build_sdist, get_requires_for_build_editable

__all__ = ["build_editable", "build_sdist", "build_wheel", "get_requires_for_build_editable"]


def build_wheel(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    if sys.platform != "linux":
        return build.build_wheel(wheel_directory, config_settings, metadata_directory)
    with TemporaryDirectory() as plain, TemporaryDirectory() as repaired:
        wheel = Path(plain, build.build_wheel(plain, config_settings, metadata_directory))
        subprocess.run([sys.executable, "-m", "auditwheel", "repair", "-w", repaired, wheel], check=True)
        (wheel,) = Path(repaired).iterdir()
        shutil.move(wheel, Path(wheel_directory, wheel.name))
    return wheel.name
