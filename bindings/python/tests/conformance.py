"""The Python runner of tests/conformance/README.md: conformance.py CASES DIR [LANGUAGE...]."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
from samples import distance

import tsketch


def pattern(i, j, t):
    return (
        ((i + 1) * (j + 2) + 7 * t) % 64 + (i % 16) * (j % 8) + (i * i + 3 * j * j + 5 * i * j * t + t) % 13
    )


def make_tensor(case):
    i, j, t = np.indices([int(case[extent]) for extent in "mnp"])
    imaginary = 1j * pattern(j, i, t + 1) if case["dtype"].startswith("complex") else 0
    return (pattern(i, j, t) + imaginary).astype(case["dtype"])


def parse_option(name, value, a):
    if value == "matrix":
        return a[:, :, -1] if name == "pilot" else 2 * np.eye(a.shape[2]) + np.eye(a.shape[2], k=1)
    return json.loads(value) if value[0].isdigit() or value in ("true", "false") else value


def check(case, folder, languages):
    a, tolerance = make_tensor(case), float(case["tolerance"])
    options = (word.split("=") for word in case["options"].split())
    own = tsketch.approximate(a, **{name: parse_option(name, value, a) for name, value in options})
    own.save(folder / f"python-{case['name']}.npz")
    for language in languages:
        other = tsketch.load(folder / f"{language}-{case['name']}.npz")
        gaps = abs(other.rel_error - own.rel_error), distance(other, own)
        if other.ranks != own.ranks or not all(gap <= tolerance for gap in gaps):
            raise ValueError(f"{language} has {other}, Python has {own}, and they differ by {gaps}")


def main(cases_path, folder, *languages):
    cases, failed = list(csv.DictReader(Path(cases_path).read_text().splitlines(), delimiter="\t")), 0
    for case in cases:
        try:
            check(case, Path(folder), languages)
        except Exception as error:
            failed += 1
            print(f"{case['name']}: {error!r}")
    print(f"conformance-python: {len(cases) - failed} passed, {failed} failed")
    return 1 if failed or not cases else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
