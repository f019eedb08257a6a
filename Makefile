# Each target sets up the virtual environment that it needs.

PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
OLDEST := .venv-oldest/bin
AT_FLOORS := tests/compatibility/test_floors.py tests/api tests/cli tests/exchange tests/rpc \
	tests/cluster/test_submit.py tests/languages/test_commands.py tests/simulator/test_check.py \
	tests/spec tests/parsing tests/algorithms/test_through_grpc.py tests/worker/test_worker.py \
	tests/storage/test_contract.py tests/storage/test_sqlite.py tests/web/test_http.py
PROTOC = $(OLDEST)/python -m grpc_tools.protoc -Iproto obverse/v1/optimizer.proto \
	--python_out=$(1) --pyi_out=$(1) --grpc_python_out=$(1)

.PHONY: demo test test-slow test-oldest test-client lint stubs bench clean

demo: .venv/has-core
	rm -rf .obverse/demo
	$(BIN)/obverse run examples/truss/study.toml --workers 2 --db .obverse/demo/obverse.db

test: .venv/has-test
	$(BIN)/pytest -n 3 -m "not slow"

# The larger solvers, and the longer searches and stories.
test-slow: .venv/has-test
	$(BIN)/pytest -n 2 -m slow

# The commands, the API and all that leans on a library, with each dependency at its floor.
test-oldest: .venv-oldest/ready
	AT_THE_FLOORS=1 $(OLDEST)/pytest -n 2 -m "not slow" $(AT_FLOORS)

# The client-only wheel, in a clean environment.
test-client: .venv/has-core
	tests/compatibility/client_alone.sh $(BIN)/obverse

lint: .venv/has-test .venv/has-lint .venv-oldest/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against tests/released.binpb
	rm -rf build/stubs && mkdir -p build/stubs
	$(call PROTOC,build/stubs)
	diff -r -x __init__.py -x __pycache__ build/stubs/obverse/v1 client/obverse/v1

# Stubs refuse a runtime older than their generator, so they come from the oldest one.
stubs: .venv-oldest/ready
	$(call PROTOC,client)

# Installs the peers that benchmarks/ compares with.
bench: .venv/has-bench

clean:
	rm -rf .venv .venv-oldest .obverse build

%/pyvenv.cfg:
	@test -n "$(PYTHON)" || { echo "Obverse needs Python 3.11 or newer"; exit 1; }
	$(PYTHON) -m venv $* || { rm -rf $*; exit 1; }
.PRECIOUS: %/pyvenv.cfg

.venv/has-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable '$(if $(filter core,$*),.,.[$*])'
	touch $@

.venv-oldest/ready: pyproject.toml | .venv-oldest/pyvenv.cfg
	$(OLDEST)/python tests/compatibility/floors.py > .venv-oldest/floors.txt
	$(OLDEST)/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv-oldest/floors.txt --editable '.[oldest]'
	touch $@
