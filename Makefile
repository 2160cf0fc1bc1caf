PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST = $(VENV)/lowest

.PHONY: demo test test-slow lint docs wheel lowest bench clean

demo: $(VENV)/.installed
	mkdir -p out
	$(BIN)/beamsmith run quickstart -o out/quickstart.h5 --overwrite
	$(BIN)/beamsmith report out/quickstart.h5 -o out/quickstart.html

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env -c docs -d out/doctrees . out/site

wheel: $(VENV)/.dev
	bash .ci/check-wheel $(BIN)/python

lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest tests/test_dependencies.py

bench: $(VENV)/.bench
	$(BIN)/python tests/benchmarks/run_all.py $(if $(filter-out 0,$(QUICK)),--quick) $(ONLY)

clean:
	rm -rf $(VENV) out dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[docs]'
	touch $@ $(VENV)/.installed

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/oldest.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile -r $(LOWEST)/oldest.txt -e . pytest hypothesis
	touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet coco-experiment cvxpy phased-array-modeling
	touch $@
