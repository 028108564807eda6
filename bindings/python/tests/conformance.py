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


def numbers(text):
    return [int(word) for word in text.split(",")]


def make_tensor(case, slice_axes):
    shape = numbers(case["shape"]) if "shape" in case else [int(case[extent]) for extent in "mnp"]
    index = np.indices(shape)
    i, j = index[slice_axes]
    tubes = np.delete(shape, slice_axes)
    t = np.ravel_multi_index(tuple(np.delete(index, slice_axes, 0)), tubes) if len(tubes) else 0
    imaginary = 1j * pattern(j, i, t + 1) if case["dtype"].startswith("complex") else 0
    return (pattern(i, j, t) + imaginary).astype(case["dtype"])


def parse_option(name, value, a, slice_axes):
    if name == "transform":
        extents = np.delete(a.shape, slice_axes)
        each = zip(value.split(","), extents, strict=False)
        each = [2 * np.eye(p) + np.eye(p, k=1) if word == "matrix" else word for word, p in each]
        return each if "," in value else each[0]
    if value == "matrix":
        return a[:, :, -1]
    if "," in value:
        return numbers(value)
    return json.loads(value) if value[0].isdigit() or value in ("true", "false") else value


def by_entries(a, **options):
    sketch, odd = tsketch.Sketch(a.shape, dtype=a.dtype, **options), a % 2 == 1
    sketch.add_entries(np.argwhere(odd), a[odd])
    return sketch.finalize()


def with_gaps(a, options):
    """The tensor of the case and its gaps, if it has any. It puts `missing` among the options as a value."""
    marker = options.get("missing")
    if not isinstance(marker, str):
        return a, None if marker is None else a == marker
    mask = a.real % 3 == 0
    options["missing"] = mask if marker == "mask" else np.nan
    return a if marker == "mask" else np.where(mask, np.nan, a), mask


def check_compact(path, a, tol, tolerance):
    b, recorded = tsketch.decompress(path), tsketch.load(path).rel_error
    error = distance(b, a)
    if b.dtype != a.dtype or not (error <= tol and abs(recorded - error) <= tolerance + 1e-14):
        raise ValueError(f"{path.name} holds {b.dtype} with an error of {error}, and records {recorded}")


def check_recovery(case, a, slice_axes, options):
    if options.get("threshold") == "halve":
        options["threshold"] = lambda values: values / 2
    if "smooth" in options:
        options["smooth"] = () if options["smooth"] == "none" else options["smooth"]
    if options.get("missing") == "mask":
        options["missing"] = a.real % 3 == 0
    figure = getattr(tsketch, case["call"])(a, slice_axes=slice_axes, **options)
    if not np.isscalar(figure):
        figure = np.linalg.norm(getattr(figure, "tensor", figure) - a) / np.linalg.norm(a)
    if not abs(figure / float(case["expected"]) - 1) <= float(case["tolerance"]):
        raise ValueError(f"the figure is {figure}, but should be {case['expected']}")


def check(case, folder, languages):
    slice_axes, tolerance = numbers(case.get("slice_axes", "0,1")), float(case["tolerance"])
    a, words = make_tensor(case, slice_axes), (word.split("=") for word in case["options"].split())
    options = {name: parse_option(name, value, a, slice_axes) for name, value in words}
    if "call" in case:
        return check_recovery(case, a, slice_axes, options)
    if case["name"].startswith("compact_"):
        tsketch.compress(a, slice_axes=slice_axes, path=folder / f"python-{case['name']}.tsk", **options)
        for language in ("python", *languages):
            check_compact(folder / f"{language}-{case['name']}.tsk", a, options["tol"], tolerance)
        return
    a, missing = with_gaps(a, options)
    route = by_entries if options.pop("route", None) == "entries" else tsketch.approximate
    own = route(a, slice_axes=slice_axes, **options)
    own.save(folder / f"python-{case['name']}.npz")
    for language in ("python", *languages):
        other = tsketch.load(folder / f"{language}-{case['name']}.npz")
        if not np.array_equal(other.missing, missing):
            raise ValueError(f"{language} has {other}, whose gaps are not those of the case")
        gaps = (
            abs(other.rel_error - own.rel_error),
            distance(*(f.reconstruct(fill=True) for f in (other, own))),
        )
        if other.ranks != own.ranks or not all(gap <= tolerance for gap in gaps):
            raise ValueError(f"{language} has {other}, Python has {own}, and they differ by {gaps}")


def main(cases_path, folder, *languages):
    others = (
        Path(cases_path).with_name(f"cases-{kind}.tsv")
        for kind in ("any-order", "gaps", "compact", "recovery")
    )
    paths, failed = [Path(cases_path), *others], 0
    cases = [case for path in paths for case in csv.DictReader(path.read_text().splitlines(), delimiter="\t")]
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
