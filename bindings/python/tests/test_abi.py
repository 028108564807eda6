import ctypes
import os
import re
import sys
from pathlib import Path

import numpy as np
from samples import linux_only, run_python

import tsketch
from tsketch import _abi, _arrays, _factors

ROOT = Path(__file__).parents[3]
HEADER = re.sub(r"//.*", "", (ROOT / "include/tsketch.h").read_text())
SCALARS = {"int64_t": ctypes.c_int64, "double": ctypes.c_double, "size_t": ctypes.c_size_t}
SCALARS |= dict.fromkeys(["int32_t", "tsketch_dtype"], ctypes.c_int32)


def test_prototypes_agree_with_the_header():
    declared = dict(re.findall(r"\btsketch_(\w+)\(([^)*][^)]*)\);", HEADER))
    helpers_for_c = {"dtype_size", "row_major", "column_major", "options_init"}
    helpers_for_c |= {"nd", "nd_row_major", "nd_column_major"}
    # The forms for any order serve for the third as well.
    third_order = {"sketch_new", "passes_new", "factors_from_parts", "factors_transform_matrix", "u_matrix"}
    helpers_for_c |= {"bytes_read"}
    assert set(declared) - helpers_for_c - third_order == set(_abi.PROTOTYPES)
    for name, (_, ours) in _abi.PROTOTYPES.items():
        theirs = [] if declared[name] == "void" else [text.strip() for text in declared[name].split(",")]
        for own, text in zip(ours, theirs, strict=True):
            base = text.split()[0]
            if "*" not in text:
                assert (
                    own
                    is {**SCALARS, "tsketch_progress": _abi.ProgressFunction, "tsketch_reader": _abi.Reader}[
                        base
                    ]
                ), (name, text)
            elif (base := text.removeprefix("const ").split()[0]) in SCALARS and "**" not in text:
                assert own is ctypes.POINTER(SCALARS[base]), (name, text)
            else:
                assert own not in SCALARS.values(), (name, text)


def test_constants_and_fields_agree_with_the_header():
    constants = {name: int(value) for name, value in re.findall(r"#define TSKETCH_(\w+) (-?\d+)", HEADER)}
    assert all(constants[dtype.name.upper()] == code for code, dtype in _arrays.DTYPES.items())
    assert all(constants[f"TRANSFORM_{name.upper()}"] == code for code, name in _factors._TRANSFORMS.items())
    assert (constants["ND"], constants["MAX_ORDER"]) == (_abi.ND, _abi.MAX_ORDER)
    for struct, mirror in (
        ("info", _abi.Info),
        ("axes", _abi.Axes),
        ("ndtensor", _abi.NdTensor),
        ("compact_info", _abi.CompactInfo),
        ("request", _abi.Request),
        ("recovery", _abi.Recovery),
        ("recovery_info", _abi.RecoveryInfo),
    ):
        body = re.search(rf"struct tsketch_{struct} \{{(.*?)\}}", HEADER, re.S)[1]
        assert re.findall(r"(\w+)(?:\[\w+\])?;", body) == [name for name, _ in mirror._fields_]


def test_version_is_that_of_the_crate():
    assert f'\nversion = "{tsketch.__version__}"' in (ROOT / "Cargo.toml").read_text()


def test_blas_info_names_the_blas_and_counts_the_cores_of_the_process():
    name, _, threads = tsketch.blas_info()
    assert name
    assert 1 <= threads <= (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count())


def test_a_missing_library_is_an_import_error_that_names_it(tmp_path):
    code = """
        try:
            import tsketch
        except ImportError as error:
            print(error)
    """
    message = run_python(code, env={**os.environ, "TSKETCH_LIBRARY": str(tmp_path / "absent.so")})
    assert "absent.so" in message
    assert "TSKETCH_LIBRARY" in message


def test_numpy_is_the_only_package_that_is_imported():
    code = """
        import sys, numpy
        before = set(sys.modules)
        import tsketch
        tsketch.approximate([[1, 2], [3, 4]], 1)
        packages = {name.split(".")[0] for name in set(sys.modules) - before}
        print(packages - sys.stdlib_module_names - {"numpy"})
    """
    assert run_python(code) == "{'tsketch'}"


@linux_only
def test_an_allocation_beyond_the_address_space_cap_is_a_memory_error_and_the_next_call_works():
    code = """
        import resource, numpy as np, tsketch
        resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
        try:
            tsketch.Sketch((10**6, 10**6, 10**4), 2)
        except MemoryError:
            print(tsketch.approximate(np.eye(4), 1, method="t-svd").rel_error)
    """
    assert np.isclose(float(run_python(code)), np.sqrt(3 / 4))
