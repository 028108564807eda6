"""Measures every speed and memory target, as ratios within one run, and prints Markdown."""

import argparse
import importlib
import re
from importlib.metadata import version
from pathlib import Path

from measure import SCRATCH
from workloads import SIZES, named

import tsketch

# PyTorch and Matplotlib are imported only for the parts that need them.
PARTS = {
    "peers": "speed.against_peers",
    "fine": "speed.small_errors",
    "numpy": "speed.against_numpy",
    "t-svd": "speed.exact",
    "gemm": "speed.against_gemm",
    "variants": "speed.variants",
    "tol": "speed.tolerances",
    "small": "speed.small_call",
    "accuracy": "accuracy.of_auto",
    "blocks": "accuracy.in_blocks",
    "memory": "growth.memory",
    "scaling": "growth.scaling",
    "stream": "growth.streaming",
    "file": "growth.out_of_core",
    "order": "tensors.fourth_order",
    "sparse": "tensors.sparse",
    "gaps": "gaps.with_gaps",
    "bindings": "callers.bindings",
    "cli": "callers.command_line",
    "reading": "reading.files",
    "cancel": "callers.cancelling",
    "compact": "codec.sizes",
    "compact-speed": "codec.speed",
    "shrink": "recovering.shrinkage",
    "recovery": "recovering.learned",
    "published": "recovering.published",
    "exact-recovery": "recovering.exact",
    "recovery-growth": "recovering.growth",
    "figure": "figure.figure",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--on", nargs="+", default=list(SIZES), metavar="WORKLOAD", help=f"{', '.join(SIZES)}, or FILE:RANK"
    )
    arguments = parser.parse_args()
    SCRATCH.mkdir(parents=True, exist_ok=True)

    blas, processor = (
        tsketch.blas_info(),
        re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()),
    )
    print(f"{''.join(processor[:1])}, {blas.threads} threads; {blas.name}, kernel {blas.kernel}")
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", "scikit-learn", "torch")))
    print("A number in brackets in a heading is the target.")
    works = [named(name) for name in arguments.on]
    for part in arguments.parts:
        module, function = PARTS[part].split(".")
        getattr(importlib.import_module(module), function)(works)


if __name__ == "__main__":
    main()
