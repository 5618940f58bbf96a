BIN := .venv/bin
# Test workers that each start a thread per core only slow one another down, and the tests start
# many processes, which should not each compile the package again.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: install postgresql demo test test-exhaustive lint bench

install: .venv/installed

# Compiling is left to compileall, which uses every core; a library's odd file may not compile.
.venv/installed: pyproject.toml constraints.txt .python-version
	@echo 'Installing into .venv; this takes a minute or two.'
	sh scripts/make_venv.sh
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[postgres,dask,gis,dev]"
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib pipeplan || true
	touch $@

demo: install
	$(BIN)/pipeplan demo

postgresql: install
	@sh scripts/find_postgresql.sh --install >/dev/null

test: postgresql
	$(PYTEST) -n 3 --dist loadfile --no-loadscope-reorder

test-exhaustive: postgresql
	$(PYTEST) -n 2 -m exhaustive

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: postgresql
	$(BIN)/python -m benchmarks
