PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-oldest lint docs site benchmark

demo: $(VENV)/.installed
	$(BIN)/python vignettes/demo.py

test: $(VENV)/.installed-dev
	$(BIN)/python $(PYTEST)

# Its own environment, in which each ">=" of setup.cfg is read as "==".
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	sed -n 's/^    \([a-z-]*\)\(\[.*\]\)*>=/\1==/p' setup.cfg > $(VENV)-oldest/constraints.txt
	$(VENV)-oldest/bin/python -m pip install --quiet -c $(VENV)-oldest/constraints.txt -e ".[test]"
	$(VENV)-oldest/bin/python $(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rewrites the output and the figures that the README, the docs and the vignettes show.
docs: $(VENV)/.installed-dev
	BAYESGLM_REFRESH_DOCS=1 $(BIN)/python -m pytest tests/test_docs.py

# Open build/site/index.html. Any warning, such as of a broken link, fails the build.
site: $(VENV)/.installed-dev
	rm -rf build/site docs/api
	$(BIN)/python -m sphinx --quiet --fail-on-warning --nitpicky --fresh-env \
		--conf-dir docs/site --doctree-dir build/doctrees . build/site
	cp build/site/README.html build/site/index.html

benchmark: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/enumeration.py
	$(BIN)/python benchmarks/searches.py
	$(BIN)/python benchmarks/other_models.py
	$(BIN)/python benchmarks/validation.py cost memory
	$(BIN)/python benchmarks/imputation.py
	for part in tall Gaussian logistic Cox; do $(BIN)/python benchmarks/default_search.py $$part; done
	$(BIN)/python benchmarks/prediction_speed.py
	$(BIN)/python benchmarks/ridge.py cost
	$(BIN)/python benchmarks/evaluation.py speed

$(VENV)/.installed: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
