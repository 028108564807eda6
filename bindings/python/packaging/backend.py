"""Hatchling's build backend, followed for Linux by auditwheel, which bundles runtimes and sets the tag."""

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
    with TemporaryDirectory() as plain, TemporaryDirectory() as repaired:
        wheel = Path(plain, build.build_wheel(plain, config_settings, metadata_directory))
        if "-linux_" in wheel.name:
            subprocess.run([sys.executable, "-m", "auditwheel", "repair", "-w", repaired, wheel], check=True)
            (wheel,) = Path(repaired).iterdir()
        shutil.move(wheel, Path(wheel_directory, wheel.name))
    return wheel.name
