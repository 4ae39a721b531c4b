FITS := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
PYTHON ?= $(firstword $(foreach one,python3 python3.14 python3.13 python3.12 python3.11,\
	$(shell $(one) -c '$(FITS)' 2>/dev/null && echo $(one))) python3)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --quiet --constraint constraints.txt

.PHONY: run tutorial test test-long test-quick test-cluster test-nodes test-launch test-newest test-slurm test-image lint bench ns3 docs site constraints

run: .venv/installed
	$(BIN)/mmrl demo

tutorial: .venv/installed
	$(INSTALL) jupyterlab
	$(BIN)/jupyter lab docs/tutorial.ipynb

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not long"

test-long: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m long

# For the edit loop: the tests that need neither Ray nor the ray tracer.
test-quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/pytest --numprocesses 2 -m quick

# These need root and Debian's packages: see docs/contributing.md. They run on a network of their
# own, and whatever they start dies with them.
ISOLATED := unshare --net --pid --mount-proc --kill-child $(BIN)/pytest

test-cluster: test-nodes test-launch

test-nodes: .venv/installed-dev
	$(ISOLATED) tests/cluster/test_[12]_*.py

test-launch: .venv/installed-dev
	$(ISOLATED) tests/cluster/test_[34]_*.py

# Installs as a user would, on the newest Python, and sweeps. It needs micromamba.
test-newest:
	tests/newest.sh

test-slurm: .venv/installed-dev
	$(ISOLATED) tests/cluster/test_slurm.py

test-image:
	docker/try-in-chroot.sh

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The speed benchmarks, or those named: make bench ONLY="growth shortcuts"
bench: .venv/installed-dev
	@$(BIN)/python -m benchmarks $(ONLY)

# Exported policies inside ns-3, beside its own A3. For one of yours: make ns3 EXPORT=best
# It needs Debian's ns-3, and ONNX Runtime for C++ in ONNXRUNTIME, or micromamba to fetch that.
ONNXRUNTIME ?= build/onnxruntime
ns3: .venv/installed | $(ONNXRUNTIME)
	@ONNXRUNTIME="$(ONNXRUNTIME)" $(BIN)/python -m \
		$(if $(EXPORT),benchmarks.accuracy.ns3_export "$(EXPORT)",benchmarks ns3_export)

build/onnxruntime:
	micromamba create --yes --quiet --prefix "$(CURDIR)/$@" --channel conda-forge 'onnxruntime-cpp=*=*cpu*'

# Writes the list of settings from the schema, and the tables and figures from benchmarks/results.
docs: .venv/installed
	$(BIN)/python -m benchmarks.manual.settings_page > docs/settings.md
	$(BIN)/python -m benchmarks.manual.tables

site: .venv/installed-site
	rm -rf build/pages && mkdir -p build/pages
	cp -R README.md CHANGELOG.md LICENSE CITATION.cff docs envs examples sweeps cluster build/pages
	cp benchmarks/manual/docstrings.md build/pages/docs
	mkdir build/pages/docker && cp docker/compose.yaml build/pages/docker
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html. To search it, run: $(BIN)/mkdocs serve"

constraints: .venv/installed-dev .venv/installed-site
	sed -i.old '2,$$d' constraints.txt && rm constraints.txt.old
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' >> constraints.txt

# torch goes in first and alone, so that TORCH_OPTIONS can name the index of its CPU build.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c '$(FITS)' || { echo "mmrl needs Python 3.11 to 3.14. Install one, or name it: make PYTHON=/path/to/python"; exit 2; }
	@echo "Installing into .venv, which takes a few minutes"
	$(PYTHON) -m venv .venv
	$(INSTALL) $(TORCH_OPTIONS) torch
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	touch $@

.venv/installed-site: .venv/installed
	$(INSTALL) --editable '.[site]'
	touch $@
