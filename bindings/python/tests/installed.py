"""Checks an installed wheel. Run it with the Python of a fresh environment, without TSKETCH_LIBRARY."""

import io
import json
import re
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import numpy as np

import tsketch

HOME = Path(sys.prefix).resolve()
TAG = {"linux": "manylinux", "win32": "win_amd64", "darwin": "macosx"}[sys.platform]
# What the manylinux standard lets a wheel expect of the system.
SYSTEM = re.compile(r"ld-linux.*|lib(c|m|dl|rt|z|pthread|gcc_s)\.so\.\d+")


def libraries_of(path):
    listing = subprocess.run(["ldd", path], capture_output=True, text=True, check=True).stdout
    return {name: Path(place).resolve() for name, place in re.findall(r"(\S+) => (\S+)", listing)}


def facts_of_linux(package):
    loaded = set(re.findall(r"/.*libtsketch.*", Path("/proc/self/maps").read_text()))
    needed = libraries_of(package / "libtsketch.so") | libraries_of(package / "tsketch")
    foreign = [name for name, at in needed.items() if not (SYSTEM.fullmatch(name) or at.is_relative_to(HOME))]
    return {
        "it loads the library that it bundles": loaded == {str(package / "libtsketch.so")},
        f"its libraries are bundled or standard {foreign}": needed and not foreign,
    }


def command(*arguments, given=b""):
    program = Path(sysconfig.get_path("scripts"), "tsketch")
    return subprocess.run([program, *arguments], input=given, capture_output=True)


def main():
    package, distribution = Path(tsketch.__file__).resolve().parent, metadata.distribution("tsketch")
    required = [line for line in distribution.requires if "extra" not in line]
    licences = {"LICENSE-MIT", "LICENSE-APACHE", "OpenBLAS.txt"}
    matrix = io.BytesIO()
    np.save(matrix, np.diag([4.0, 3.0]))
    report = command("approximate", "-", "-k1", "--method=t-svd", "--json", given=matrix.getvalue())
    facts = {
        "the package is the installed one": package.is_relative_to(HOME),
        "one wheel serves every Python 3": f"Tag: py3-none-{TAG}" in distribution.read_text("WHEEL"),
        "it needs NumPy alone": [re.match(r"\w+", line)[0] for line in required] == ["numpy"],
        "it is marked as typed": (package / "py.typed").exists(),
        "it carries its licences": licences <= {f.name for f in distribution.files},
        "its version is the library's": distribution.version == tsketch.__version__,
        "it computes": np.isclose(tsketch.approximate(np.diag([4, 3]), 1, method="t-svd").rel_error, 0.6),
        "its command computes": report.stdout and np.isclose(json.loads(report.stdout)["rel_error"], 0.6),
        "its command passes on the exit code": command("info", "absent.npy").returncode == 3,
        **(facts_of_linux(package) if sys.platform == "linux" else {}),
    }
    failed = [fact for fact, holds in facts.items() if not holds]
    for fact in failed:
        print(f"not so: {fact}")
    print(f"installed wheel: {len(facts) - len(failed)} passed, {len(failed)} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
