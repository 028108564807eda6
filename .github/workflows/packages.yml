name: packages

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  # What a user of each system would do.
  native:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2025, macos-15]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: julia-actions/setup-julia@v2
      - if: runner.os == 'Linux'
        run: make toolchain
      - if: runner.os == 'Windows'
        run: python -m pip install scipy-openblas32
      - run: cargo build --release --locked
      - run: cargo test --release --locked
      - name: Install with CMake, and use the package
        run: |
          cmake -S . -B build/cmake -DTSKETCH_PREBUILT="$PWD/target/release"
          cmake --build build/cmake --config Release
          cmake --install build/cmake --config Release --prefix "$PWD/build/prefix"
          cmake -S tests/install/consumer -B build/consumer -DROUTE=package '-DLANGUAGES=C;CXX' \
            -DCMAKE_PREFIX_PATH="$PWD/build/prefix" -DCMAKE_RUNTIME_OUTPUT_DIRECTORY_RELEASE="$PWD/build/prefix/bin" \
            -DCMAKE_BUILD_TYPE=Release
          cmake --build build/consumer --config Release
          build/prefix/bin/shared
          build/prefix/bin/wrapper
      - name: Build the wheel, and test it
        run: |
          python -m pip install build pytest scipy pillow h5py zarr xarray netCDF4 'dask[array,distributed]'
          TSKETCH_PREBUILT="$PWD/target/release" python -m build --wheel --outdir dist bindings/python
          python -m pip install dist/*.whl
          python -I bindings/python/tests/installed.py
          python -m pytest -q bindings/python/tests
      - run: julia --threads=2 -e 'using Pkg; Pkg.develop(path = "bindings/julia"); Pkg.test("TSketch")'
      - if: runner.os == 'macOS'
        uses: actions/upload-artifact@v4
        with:
          name: macos
          path: dist

  # The wheels and archives to publish for Linux and Windows.
  release:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make wheel wheel-windows dist
        shell: bash -el {0}
      - uses: actions/upload-artifact@v4
        with:
          name: linux-and-windows
          path: dist
