PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --progress-bar off --no-compile --constraint requirements.lock

# Tests start many processes. Without cached bytecode, each compiles every library that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test kernels programs lint peers bench accuracy schema wheels

demo: .venv/gateway.stamp
	$(BIN)/kinegate demo

test: .venv/development.stamp
	@$(MAKE) --no-print-directory --jobs 2 kernels lint programs
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile

# Without scipy, since a gateway has none: a kernel that needs its linear algebra must fail here.
kernels: .venv/gateway.stamp
	@echo "Compiling the kernels once, for all the tests' processes."
	@PYTHONPATH=tests/rigs/without_scipy $(BIN)/python -m edge.pipeline.warm_up True lower_back,wrist freeze hand-task > /dev/null

programs:
	@sh .ci/debian-packages

lint: .venv/development.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: .venv-peers/peers.stamp

# Such as: make bench PARTS="speed files". A peer that will not install leaves its rows unmeasured.
bench: .venv/development.stamp programs
	-@$(MAKE) --no-print-directory --silent peers
	$(BIN)/python -m benchmarks $(PARTS)

# Such as: make accuracy ARGS="har70 hapt --no-peers".
accuracy: .venv/development.stamp $(if $(filter --no-peers,$(ARGS)),,.venv-peers/peers.stamp)
	@$(BIN)/python -m benchmarks.accuracy.figures $(ARGS)

schema: .venv/gateway.stamp
	$(BIN)/python -c 'import json, protocols.events as events; print(json.dumps(events.event_json_schema(), indent=2))' > .venv/schema.json
	mv .venv/schema.json docs/event.schema.json
	$(BIN)/python -m protocols.asyncapi > .venv/asyncapi.json
	mv .venv/asyncapi.json docs/asyncapi.json

wheels: .venv/gateway.stamp
	@sh .ci/aarch64-wheels

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Kinegate needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/gateway.stamp: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/development.stamp: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) --editable '.[train,dev]'
	@touch $@ .venv/gateway.stamp

.venv-peers/peers.stamp: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --disable-pip-version-check --progress-bar off --requirement $<
	@touch $@
