PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find ttld -name '*.pyx' -o -name '*.pxd')
ON_ALL_CORES := --numprocesses logical --maxprocesses 8 --dist worksteal
BENCHMARKS ?= replay daemon daemon_scale formats plan models list_cache_speed purge purge_stalls enforcing_cpu

.PHONY: help install demo quick test acceptance lint fuzz wheel bench results docs clean

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile

install: .venv/compiled ## Install ttld into .venv

demo: .venv/compiled ## Watch the daemon on generated traffic
	$(BIN)/ttld demo

quick: .venv/tools .venv/compiled ## Run the tests that need no server and no waiting
	$(BIN)/python -m pytest --quiet $(ON_ALL_CORES) --ignore tests/integration -m 'not slow and not acceptance'

test: .venv/tools .venv/compiled ## Run the tests
	$(BIN)/python -m pytest $(ON_ALL_CORES) -m 'not paced and not acceptance'
	$(BIN)/python -m pytest --capture no -m 'paced and not acceptance'

acceptance: .venv/tools .venv/compiled ## Run the full-length scenarios on real proxies
	$(BIN)/python -m pytest --capture no -m acceptance

lint: .venv/tools .venv/compiled ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest --quiet tests/test_layers.py

fuzz: .venv/tools .venv/compiled ## Fuzz the parsers and the state reader briefly; needs clang
	$(BIN)/python -m pip install --quiet atheris
	$(BIN)/python -m tests.fuzz.run

wheel: .venv/bin/python ## Build a source archive and a wheel, in dist/
	$(BIN)/python -m pip install --quiet build
	$(BIN)/python -m build

bench: .venv/tools .venv/compiled ## Measure speed and memory beside the peers
	$(BIN)/python -m pip install --quiet 'ttld[peers]'
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.bench_$$name || exit; done

results: .venv/tools .venv/compiled ## Rewrite the tables of docs/results.md; needs TTLD_SHARED
	$(BIN)/python -m pip install --quiet 'ttld[peers]'
	$(BIN)/python -m tools.write_results
	$(BIN)/python -m tools.write_readme

docs: .venv/tools .venv/compiled ## Rewrite the pages and dashboards that are made from code
	$(BIN)/python -m tools.write_settings
	$(BIN)/python -m deploy.grafana.generate

clean: ## Remove everything that make has built
	rm -rf .venv build dist ttld.egg-info
	find ttld -name '*.so' -delete

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py | .venv/bin/python
	@echo "Compiling ttld into .venv. This takes a few minutes, once."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@ .venv/compiled

# pip takes the extras' list from the ttld that is already installed.
.venv/tools: .venv/installed
	$(BIN)/python -m pip install --quiet 'ttld[report,cluster,dev]'
	touch $@

.venv/compiled: $(COMPILED) | .venv/installed
	@if [ -n "$$(find $? -newer $@)" ]; then \
		$(MAKE) .venv/tools && $(BIN)/python setup.py --quiet build_ext --inplace; \
	fi
	@touch $@
