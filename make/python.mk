PACKAGE := $(CURDIR)/bindings/python

.PHONY: python
# Lets $(PYTHON) import the package from its sources, on the library that was just built.
python: library
	@$(PIP_NEED) numpy
	@printf '%s\n' '$(PACKAGE)/src' 'import os; os.environ.setdefault("TSKETCH_LIBRARY", "$(LIBRARY)")' \
		>"$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/tsketch.pth"
