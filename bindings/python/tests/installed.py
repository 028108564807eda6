"""Checks an installed wheel. Run it with the Python of a fresh environment, without TSKETCH_LIBRARY."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np

import tsketch

HOME = Path(sys.prefix).resolve()
# What the manylinux standard lets a wheel expect of the system.
SYSTEM = re.compile(r"ld-linux.*|lib(c|m|dl|rt|z|pthread|gcc_s)\.so\.\d+")


def libraries_of(path):
    listing = subprocess.run(["ldd", path], capture_output=True, text=True, check=True).stdout
    return {name: Path(place).resolve() for name, place in re.findall(r"(\S+) => (\S+)", listing)}


def main():
    package, distribution = Path(tsketch.__file__).resolve().parent, metadata.distribution("tsketch")
    loaded = set(re.findall(r"/.*libtsketch.*", Path("/proc/self/maps").read_text()))
    needed = libraries_of(package / "libtsketch.so")
    foreign = [name for name, at in needed.items() if not (SYSTEM.fullmatch(name) or at.is_relative_to(HOME))]
    required = [line for line in distribution.requires if "extra" not in line]
    facts = {
        "the package is the installed one": package.is_relative_to(HOME),
        "it loads the library that it bundles": loaded == {str(package / "libtsketch.so")},
        f"its libraries are bundled or standard {foreign}": needed and not foreign,
        "one wheel serves every Python 3": "Tag: py3-none-manylinux" in distribution.read_text("WHEEL"),
        "it needs NumPy alone": [re.match(r"\w+", line)[0] for line in required] == ["numpy"],
        "it is marked as typed": (package / "py.typed").exists(),
        "it carries its licences": {"LICENSE-MIT", "LICENSE-APACHE"} <= {f.name for f in distribution.files},
        "its version is the library's": distribution.version == tsketch.__version__,
        "it computes": np.isclose(tsketch.approximate(np.diag([4, 3]), 1, method="t-svd").rel_error, 0.6),
    }
    failed = [fact for fact, holds in facts.items() if not holds]
    for fact in failed:
        print(f"not so: {fact}")
    print(f"installed wheel: {len(facts) - len(failed)} passed, {len(failed)} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
