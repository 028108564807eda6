LINTS += lint-python
TESTS += test-numerics test-python
LANGUAGES += python

PYTHON_PACKAGE := $(CURDIR)/bindings/python
PYTHON_SCRATCH := $(BUILD)/python
PYTHON_EXTRAS := scipy pillow h5py zarr xarray netCDF4 'dask[array,distributed]'

.PHONY: python demo lint-python test-numerics test-python test-python-package conformance-python
# Lets $(PYTHON) import the package from its sources, on the library that was just built.
python: library
	@$(PIP_NEED) numpy
	@printf '%s\n' '$(PYTHON_PACKAGE)/src' \
		'import os; os.environ.setdefault("TSKETCH_LIBRARY", "$(LIBRARY)")' \
		>"$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/tsketch.pth"

demo: python
	@$(if $(PHOTO),,$(NEED) lomiri-wallpapers-20.04)
	@$(PIP_NEED) pillow
	@$(PYTHON) examples/demo.py $(BUILD)/demo $(if $(PHOTO),"$(PHOTO)")

lint-python:
	@$(PIP_NEED) numpy 'ruff==0.17.*' 'mypy==2.5.*' hatchling $(PYTHON_EXTRAS)
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy --config-file $(PYTHON_PACKAGE)/pyproject.toml --cache-dir $(BUILD)/mypy \
		$(PYTHON_PACKAGE)/src $(PYTHON_PACKAGE)/packaging examples/demo.py scripts/check_imports.py

# NumPy's idle threads would spin on the core that the other lane of `make test` needs.
test-numerics test-python test-reproduce: export OPENBLAS_NUM_THREADS := 1

# The core's numerics, through the Python package, because NumPy is their yardstick.
test-numerics: python
	@$(PIP_NEED) pytest mprod-package scipy pillow
	mkdir -p $(PYTHON_SCRATCH)
	$(PYTHON) -m pytest -q --basetemp $(PYTHON_SCRATCH)/tmp tests/numerics

test-python: python
	@$(PIP_NEED) pytest $(PYTHON_EXTRAS)
	$(BLOCKS) python py $(PYTHON_SCRATCH)/blocks >/dev/null
	TSKETCH_DOC_BLOCKS=$(PYTHON_SCRATCH)/blocks $(PYTHON) -m pytest -q --basetemp $(PYTHON_SCRATCH)/tmp \
		$(PYTHON_PACKAGE)/tests

# The wheel is built from the sdist, and installed where nothing else is. Optimising it would take
# minutes and show nothing about the packaging, so this wheel is not one to publish.
test-python-package: toolchain
	@$(PIP_NEED) build
	rm -rf $(PYTHON_SCRATCH)/{dist,fresh}
	CARGO_PROFILE_RELEASE_OPT_LEVEL=0 $(PYTHON) -m build --outdir $(PYTHON_SCRATCH)/dist $(PYTHON_PACKAGE)
	$(PYTHON) -m venv --without-pip $(PYTHON_SCRATCH)/fresh
	$(PYTHON) -m pip --python $(PYTHON_SCRATCH)/fresh install --quiet --no-compile $(PYTHON_SCRATCH)/dist/*.whl
	env -u TSKETCH_LIBRARY $(PYTHON_SCRATCH)/fresh/bin/python -I $(PYTHON_PACKAGE)/tests/installed.py

conformance-python: python
	mkdir -p $(BUILD)/conformance
	$(PYTHON) $(PYTHON_PACKAGE)/tests/conformance.py tests/conformance/cases.tsv $(BUILD)/conformance $(OTHERS)
