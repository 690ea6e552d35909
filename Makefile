# Everything runs in .venv, which the first target that needs it builds.
PYTHON ?= python3
BIN := .venv/bin
CPP := $(shell find cpp egs -name '*.h' -o -name '*.cpp')

.PHONY: demo test lint format docs clean

# WAV reaches the command through the environment, so that any file name stays a name.
demo: .venv/installed
	$(BIN)/python egs/demo/demo.py exp/demo --wav="$$WAV"

test: .venv/installed
	$(BIN)/python -m pytest -n auto

lint: .venv/linters
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	for recipe in recipes/*/run.py; do $(BIN)/mypy frontend $$recipe || exit; done
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: .venv/linters
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(CPP)

docs: .venv/installed
	$(BIN)/python docs/make_options.py docs/options.md

clean:
	rm -rf .venv build dist *.egg-info frontend/*.so

.venv/installed: pyproject.toml setup.py $(CPP)
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

.venv/linters: .venv/installed
	$(BIN)/python -m pip install --quiet --requirement requirements-lint.txt
	touch $@
