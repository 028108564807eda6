"""Starts the `tsketch` program that a wheel holds. Outside the package, it need not import NumPy."""

import os
import signal
import subprocess
import sys
from pathlib import Path


def main() -> int:
    program = Path(__file__).with_name("tsketch") / ("tsketch.exe" if sys.platform == "win32" else "tsketch")
    if not program.is_file():
        sys.exit(f"tsketch: {program} is missing; an editable install has no command, so use `cargo run`")
    if sys.platform == "win32":
        # The console sends Ctrl-C to the program too. OpenBLAS needs the C runtime that came with Python.
        signal.signal(signal.SIGINT, lambda *_: None)
        path = os.pathsep.join([os.environ.get("PATH", ""), sys.base_prefix])
        return subprocess.call([program, *sys.argv[1:]], env={**os.environ, "PATH": path})
    os.execv(program, ["tsketch", *sys.argv[1:]])
