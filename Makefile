# Aliases of run.py. ARGS is passed on, as in: make notebooks ARGS='01 -p scale 1.5'

IS_RECENT := -c "import sys; sys.exit(sys.version_info < (3, 11))"
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	if $$name $(IS_RECENT) 2>/dev/null; then echo $$name; break; fi; done)

.PHONY: help install notebooks lab test check refresh

help install notebooks lab test check refresh:
	$(if $(PYTHON),,$(error Python 3.11 or later was not found. Name it: make PYTHON=/path/to/python))
	@"$(PYTHON)" run.py $@ $(ARGS)
