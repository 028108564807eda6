import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from samples import decaying, distance

import tsketch

A = decaying(dtype=np.uint8)
WIDE = decaying((70, 80, 4))
REFERENCE = tsketch.approximate(A.astype(float), 5, method="two-sided")


def unaligned(a):
    records = np.zeros(a.shape, [("pad", "u1"), ("value", a.dtype)])
    records["value"] = a
    return records["value"]


LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "frames": lambda a: np.moveaxis(np.moveaxis(a, 2, 0).copy(), 0, 2),
    "reversed": lambda a: a[::-1, :, ::-1].copy()[::-1, :, ::-1],
    "gaps": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "unaligned": unaligned,
}


@pytest.mark.parametrize("dtype", ["f8", "f4", "c16", "u1", "i2"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_is_read_in_place_and_left_unchanged(layout, dtype):
    plain = decaying((160, 150, 8), dtype)
    a = LAYOUTS[layout](plain.copy())
    a.flags.writeable = False
    tracemalloc.start()
    found = tsketch.approximate(a, 5, method="two-sided")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nbytes / 8
    assert np.array_equal(a, plain)
    assert distance(found, tsketch.approximate(plain, 5, method="two-sided")) < 1e-4


@pytest.mark.parametrize(
    ("given", "source", "result"),
    [(name, name, "f8") for name in ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f8"]]
    + [("f4", "f4", "f4"), ("f2", "f4", "f4"), (">f8", "f8", "f8"), (">u2", "u2", "f8"), ("g", "f8", "f8")]
    + [(np.longlong, "i8", "f8")],
)
def test_every_real_type_gives_the_result_of_its_values(given, source, result):
    found = tsketch.approximate(A.astype(given), 5, method="two-sided")
    assert (found.source_dtype, found.dtype) == (source, result)
    assert distance(found, REFERENCE) < (1e-3 if result == "f4" else 1e-10)


@pytest.mark.parametrize("make", [np.array, np.ndarray.tolist, memoryview, lambda a: a.astype(bool)])
def test_a_matrix_in_any_form_is_a_tensor_of_one_slice(make):
    matrix = np.tri(5, 4)
    assert distance(tsketch.approximate(make(matrix), 4), matrix[:, :, None]) < 1e-12


def test_zero_strides_are_read_as_repeats():
    grey = np.broadcast_to(A[:, :, :1], A.shape)
    assert distance(tsketch.approximate(grey, 5), tsketch.approximate(grey.copy(), 5)) < 1e-6


MASKED = np.ma.masked_greater(A, 90)
TAKERS = {
    "approximate": lambda a: tsketch.approximate(a, 2),
    "pilot": lambda a: tsketch.approximate(A, 2, pilot=a),
    "transform": lambda a: tsketch.forward(A, transform=a),
    "product": lambda a: tsketch.product(A, a),
    "compare": REFERENCE.compare,
    "sketch": lambda a: tsketch.Sketch(A.shape, 2).add(a),
    "passes": lambda a: tsketch.Passes(A.shape, 2).add(a),
}


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize(
    ("a", "error", "words"),
    [
        (list(MASKED), TypeError, "masked"),
        (scipy.sparse.eye(6, format="csr"), TypeError, "sparse.*add_entries"),
        (scipy.sparse.coo_array(np.eye(6)), TypeError, "sparse.*add_entries"),
        (np.full((3, 3), "x"), TypeError, "U1"),
        (np.ones((3, 3), object), TypeError, "object"),
        (np.ones((3, 3), "m8[s]"), TypeError, "timedelta"),
        ({}, TypeError, "must be numbers"),
        (np.ones((2,) * 9), ValueError, "9 dimensions"),
        (np.ones(5), ValueError, "1 dimensions"),
    ],
)
def test_what_is_no_dense_tensor_is_refused_everywhere(taker, a, error, words):
    with pytest.raises(error, match=words):
        TAKERS[taker](a)


@pytest.mark.parametrize("taker", [taker for taker in TAKERS if taker != "approximate"])
def test_a_mask_is_never_dropped(taker):
    with pytest.raises(TypeError, match="masked"):
        TAKERS[taker](MASKED)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, ValueError, "neither rank nor tol"),
        ({"rank": 2, "tol": 0.1}, ValueError, "both rank and tol"),
        ({"rank": 0}, ValueError, "rank is 0"),
        ({"rank": -1}, ValueError, "rank is -1"),
        ({"rank": 2**64 + 2}, ValueError, "rank is 18446744073709551618"),
        ({"rank": 2.0}, TypeError, "rank has the type float"),
        ({"rank": True}, TypeError, "rank has the type bool"),
        ({"rank": "2"}, TypeError, "rank has the type str"),
        ({"tol": "0.1"}, TypeError, "tol has the type str"),
        ({"tol": float("nan")}, ValueError, "tol is NaN"),
        ({"tol": -1}, ValueError, "tol is -1"),
        ({"rank": 2, "metod": "auto"}, TypeError, "metod"),
        ({"rank": 2, "method": "two-sidd"}, ValueError, "two-sidd.*two-sided"),
        ({"rank": 2, "method": "auto\0"}, ValueError, "method is"),
        ({"rank": 2, "method": 2}, TypeError, "method has the type int"),
        ({"rank": 2, "transform": 2}, TypeError, "transform has the type int"),
        ({"rank": 2, "transform": np.ones((6, 6))}, ValueError, "singular"),
        ({"rank": 2, "safeguard": "no"}, TypeError, "safeguard"),
        ({"rank": 2, "safeguard": False}, ValueError, "safeguard is not an option"),
        ({"rank": 2, "threads": 0}, ValueError, "threads is 0"),
        ({"rank": 2, "progress": "yes"}, TypeError, "progress"),
        ({"rank": 2, "block_bytes": 0}, ValueError, "block_bytes is 0"),
    ],
)
def test_a_bad_option_is_named(options, error, words):
    with pytest.raises(error, match=words):
        tsketch.approximate(A, **options)


def test_numpy_scalars_serve_as_options():
    found = tsketch.approximate(
        A, np.int8(5), method=np.str_("two-sided"), safeguard=np.True_, seed=np.uint64(0)
    )
    assert distance(found, REFERENCE) < 1e-10
    assert tsketch.approximate(A, tol=np.float32(0.25)).rel_error <= 0.25


@pytest.mark.parametrize(
    "option",
    [
        *({"transform": "dft"}, {"operator": "srht"}, {"pilot": "mean"}, {"pilot": WIDE[:, :, 3]}),
        *(
            {"safeguard": False},
            {"core_size": 20},
            {"oversample": 2},
            {"power_iters": 1},
            {"seed": 2**64 - 1},
        ),
    ],
)
def test_each_option_reaches_the_library(option):
    given, default = (tsketch.approximate(WIDE, 5, method="two-sided", **more) for more in (option, {}))
    assert distance(given, default) > 1e-4


def test_a_nan_is_reported_with_its_numpy_index():
    a = np.asfortranarray(A, float)
    a[17, 20, 2] = np.nan
    with pytest.raises(ValueError, match=r"a\[17, 20, 2\] is NaN"):
        tsketch.approximate(a, 3)


def test_an_empty_extent_is_refused():
    with pytest.raises(ValueError, match="4 x 0 x 2"):
        tsketch.approximate(np.ones((4, 0, 2)), 1)
