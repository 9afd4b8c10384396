PYTHON ?= python3
BIN := .venv/bin
BOOK_ENV := .venv/.installed-book
ENV := .venv/.installed
PDF := _build/html/icfa-book.pdf
NEWEST_PYTHON ?= python3.14
NEWEST := .venv/newest
# A file's tests share their fixtures, so each file stays on one core.
ALL_CORES := -n auto --dist loadfile

.PHONY: book pdf test test-slow test-site test-install test-newest lint bench clean

# Only `pip install -r requirements.txt` and `jupyter-book build .`, from scratch and strictly.
book: $(BOOK_ENV)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-book build . --all -W --keep-going

# Prints the site as it stands. Needs Chromium.
pdf: $(ENV) _build/html/index.html
	$(BIN)/python -m book._ext.pdf

test: $(ENV)
	$(BIN)/pytest $(ALL_CORES) -m "not slow"

test-slow: $(ENV)
	$(BIN)/pytest $(ALL_CORES) -m slow

test-site: $(ENV) $(PDF)
	$(BIN)/pytest tests/site

test-install: $(ENV)
	$(BIN)/pytest tests/install

# The library's quick tests, on the newest Python that it supports.
test-newest: $(NEWEST)/.installed
	$(NEWEST)/bin/pytest $(ALL_CORES) -m "not slow" tests/studies tests/optimize tests/reading \
		tests/stats tests/test_equations.py tests/test_released.py \
		--ignore tests/studies/test_bias_audit.py --ignore tests/studies/test_cluster.py

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	git ls-files '*.ipynb' | xargs $(BIN)/nbstripout --verify --keep-id

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf _build

_build/html/index.html:
	$(MAKE) book

$(PDF):
	$(MAKE) pdf

$(BOOK_ENV): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@

$(ENV): $(BOOK_ENV)
	$(BIN)/pip install --quiet -r requirements.txt -e '.[book,course,cluster,pdf,dev]'
	# The survey's mealpy pins NumPy 1, but runs on 2. Its fork mealpy-lts installs the same files.
	$(BIN)/pip uninstall --quiet --yes mealpy-lts
	$(BIN)/pip install --quiet --no-deps --force-reinstall mealpy==3.0.3
	touch $@

$(NEWEST)/.installed: requirements.txt pyproject.toml
	$(NEWEST_PYTHON) -m venv $(NEWEST)
	grep == requirements.txt > $(NEWEST)/constraints.txt
	$(NEWEST)/bin/pip install --quiet --no-compile -c $(NEWEST)/constraints.txt -e . \
		hypothesis pytest pytest-xdist
	touch $@

.venv/.installed-bench .venv/.installed-survey: .venv/.installed-%: $(ENV)
	$(BIN)/pip install --quiet -r requirements.txt -e '.[$*]'
	touch $@

include notebooks/experiments/results.mk notebooks/assignments/course.mk
