"""docs/format.md describes the archives that the library writes and reads."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

import tsketch

ROOT = Path(__file__).parents[3]
FIXTURES = ROOT / "tests" / "fixtures"
PAGE = (ROOT / "docs" / "format.md").read_text(encoding="utf-8")
TRANSFORMS = ["dct", "dft", "u", "real matrix", "complex matrix"]
DTYPES = ["complex128", "complex64", "float64", "float32", "uint8"]


@pytest.fixture(scope="module")
def rebuild():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    return names["rebuild"]


def random(shape, dtype, seed=0):
    real, imaginary = 100 * np.random.default_rng(seed).random((2, *shape))
    return (real + 1j * imaginary if "complex" in dtype else real).astype(dtype)


def transform_named(name, p):
    if "matrix" not in name:
        return name
    return np.eye(p) + random((p, p), "complex128" if "complex" in name else "float64", seed=1) / 200


def members(saved):
    return dict(np.load(io.BytesIO(saved.to_bytes())))


def saved_again(save, arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def assert_near(found, expected, dtype):
    tolerance = 1e-5 if dtype in ("float32", "complex64") else 1e-12
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    found, expected = np.nan_to_num(found), np.nan_to_num(expected)
    assert np.linalg.norm(found - expected) <= tolerance * np.linalg.norm(expected)


def sketch_of(a, **options):
    sketch = tsketch.Sketch(a.shape, 2, dtype=a.dtype, **options)
    sketch.add(a, (0, 0, 0))
    return sketch


@pytest.mark.parametrize("p", [1, 4, 5])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_the_documented_lines_rebuild_the_tensor(rebuild, tmp_path, transform, dtype, p):
    a = random((9, 7, p), dtype)
    f = tsketch.approximate(a, 3, transform=transform_named(transform, p))
    f.save(tmp_path / "f.npz")
    rebuilt = rebuild(tmp_path / "f.npz")
    assert_near(rebuilt, f.reconstruct(), dtype)
    assert np.iscomplexobj(rebuilt) == np.iscomplexobj(f.reconstruct())
    z = members(f)
    assert z["norm"] == pytest.approx(np.linalg.norm(a.astype(complex)), rel=1e-5)
    assert z["rel_error"] == pytest.approx(np.linalg.norm(a - rebuilt) / z["norm"], rel=1e-3)


@pytest.mark.parametrize("transform", ["dct", "dft", "u"])
def test_the_documented_lines_follow_ranks_that_differ_and_ranks_of_zero(rebuild, transform):
    a = random((9, 7, 1), "float64") + random((9, 7, 6), "float64", seed=2) / 1000
    f = tsketch.approximate(a, tol=0.1, transform=transform)
    assert min(f.ranks) == 0 < max(f.ranks)
    assert_near(rebuild(io.BytesIO(f.to_bytes())), f.reconstruct(), "float64")


@pytest.mark.parametrize("dtype", ["complex128", "float32"])
@pytest.mark.parametrize(
    "transform",
    [
        ("dft", "dft", "dft"),
        ("dct", "dft", "u"),
        ("dft", "real matrix", "dft"),
        ("dft", "complex matrix", "dct"),
    ],
)
def test_the_documented_lines_rebuild_any_order(rebuild, transform, dtype):
    each = list(map(transform_named, transform, (4, 3, 5)))
    f = tsketch.approximate(random((4, 9, 3, 7, 5), dtype), 3, transform=each, slice_axes=(3, 1))
    assert_near(rebuild(io.BytesIO(f.to_bytes())), f.reconstruct(), dtype)


@pytest.mark.parametrize(
    ("shape", "slice_axes", "version"),
    [((9, 7), None, 1), ((9, 7, 3), (0, 1), 1), ((9, 7, 3), (1, 0), 2), ((9, 7, 3, 1), None, 2)],
)
def test_version_2_is_written_only_where_it_is_needed(shape, slice_axes, version):
    sketch = tsketch.Sketch(shape, 2, slice_axes=slice_axes)
    assert members(sketch)["version"] == members(sketch.finalize())["version"] == version


@pytest.mark.parametrize(("shape", "slice_axes"), [((9, 7, 3), None), ((3, 9, 2, 8), (3, 1))])
def test_gaps_take_a_bit_for_each_entry_and_the_documented_lines_restore_them(rebuild, shape, slice_axes):
    a = random(shape, "float64")
    f = tsketch.approximate(a, 3, slice_axes=slice_axes, transform="dft", missing=a > 80)
    assert (members(f)["version"], members(f)["missing"].nbytes) == (2, -(-a.size // 8))
    rebuilt = rebuild(io.BytesIO(f.to_bytes()))
    assert np.array_equal(np.isnan(rebuilt), a > 80)
    assert_near(rebuilt, f.reconstruct(), "float64")


@pytest.mark.parametrize("version", [1, 2])
def test_the_documented_lines_give_the_expected_values_of_the_fixtures(rebuild, version):
    expected = np.load(FIXTURES / f"format-{version}-expected.npz")
    paths = list(FIXTURES.glob(f"format-{version}/result-*"))
    assert paths
    for path in paths:
        assert_near(rebuild(path), expected[path.stem], str(np.load(path)["source_dtype"]))


@pytest.mark.parametrize("operator", ["gaussian", "srht", "count", "sparse-sign"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_state_of_a_sketch_holds_the_documented_products(dtype, operator):
    a = random((70, 66, 3), dtype)
    z = members(sketch_of(a, operator=operator, oversample=1, transform="dft"))
    (k, s, t), (m, n, p) = z["widths"], z["shape"]
    assert (k, z["rank"], z["open"]) == (3, 2, 0)
    assert z["state"].shape == (m * k + n * (k + 12) + t * s, p)
    omega, psi = z["omega_psi"][:, :k], z["omega_psi"][:, k:]
    for column, frontal in zip(z["state"].T, a.transpose(2, 0, 1), strict=True):
        products = [frontal @ omega, frontal.T @ z["upsilon_theta"], (frontal @ psi).T @ z["phi"]]
        assert_near(column, np.concatenate([product.ravel("F") for product in products]), dtype)


def test_the_page_names_exactly_the_members_that_are_written():
    a, matrix = random((9, 7, 3), "float64"), transform_named("real matrix", 3)
    sections = re.findall(r"^## Members of .*?(?=^## )", PAGE, re.DOTALL | re.MULTILINE)
    common, result, sketch = (set(re.findall(r"^\| `(\w+)`", text, re.MULTILINE)) for text in sections)
    of_order_4 = tsketch.Sketch((9, 7, 3, None), 2, transform=(matrix, "dft"))
    of_order_4.add(a[..., None])
    sketches = [sketch_of(a, transform=matrix), of_order_4]
    results = [*(each.finalize() for each in sketches), tsketch.approximate(a, 2, missing=a > 90)]
    assert {name for each in results for name in members(each)} == common | result
    assert {name for each in sketches for name in members(each)} == common | sketch


@pytest.mark.parametrize("order", ["F", "C"])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("dtype", ["complex64", "uint8"])
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_an_archive_that_numpy_has_saved_again_loads_bit_for_bit(transform, dtype, save, order):
    sketch = sketch_of(random((9, 7, 4), dtype), transform=transform_named(transform, 4))
    for saved in (sketch, sketch.finalize()):
        arrays = {name: array.copy(order) for name, array in reversed(members(saved).items())}
        again = saved_again(save, {"note": "the user's own", **arrays})
        assert type(saved).from_bytes(again).to_bytes() == saved.to_bytes()
