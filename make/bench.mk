LINTS += lint-bench

# For instance: make bench BENCH="--parts peers --on photo picture.jpg:200"
BENCH ?=

.PHONY: bench lint-bench
bench: python cli
	@$(NEED) time
	@$(PIP_NEED) scipy pillow matplotlib scikit-learn threadpoolctl torch h5py hdf5plugin \
		hdf5storage imagecodecs netCDF4 nibabel rasterio spectral tifffile
	@mkdir -p $(BUILD)/bench
	$(CC) -O2 -Iinclude benches/call.c $(LIBRARY) -Wl,-rpath,$(RELEASE) -o $(BUILD)/bench/call
	PYTHONPATH=tests/oracle $(PYTHON) benches/run.py $(BENCH)

# The peers are too large to install only for their types.
lint-bench: python
	@$(PIP_NEED) mypy pillow matplotlib
	$(CC) -fsyntax-only -Wall -Wextra -Werror -Iinclude benches/call.c
	MYPYPATH=tests/oracle:bindings/python/src $(VENV)/bin/mypy --strict --ignore-missing-imports --follow-imports=silent \
		--cache-dir $(BUILD)/mypy benches
