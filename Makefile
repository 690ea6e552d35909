# Everything runs in .venv, which the first target that needs it builds.
PYTHON ?= python3
BIN := .venv/bin
CPP := $(shell find cpp egs recipes tests -name '*.h' -o -name '*.cpp' -o -name '*.cc' -o -name '*.c')
SANITIZED := build/sanitized
CORE_TESTS := core post test_denoiser.py test_extractor.py stored analysis/test_htk_parity.py \
  analysis/test_pitch.py analysis/test_resampling.py analysis/test_whisper.py \
  enhance/test_subband_rnn.py enhance/test_method_rules.py enhance/test_twins.py \
  enhance/test_stages.py enhance/test_channels.py enhance/test_voice.py test_detector.py \
  arrays/test_beamformer.py talkers/test_kernels.py \
  native/test_library.py native/test_run.py native/test_launcher.py \
  native/test_replacing_natively.py
WINDOWS_TESTS := native/test_platforms.py native/test_run.py native/test_plans.py::test_a_beamformer

# There is a worker for each core, so more threads would only spin.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist=worksteal

.PHONY: demo test sanitize native windows windows-short macos browser browser-short lint format docs clean

# WAV reaches the command through the environment, so that any file name stays a name.
demo: .venv/installed
	$(BIN)/python egs/demo/demo.py exp/demo --wav="$$WAV"

# The tests start the package thousands of times, and Python may be set not to keep bytecode.
# TESTS may name some of them.
test: .venv/installed
	$(BIN)/python -m compileall -q frontend egs
	$(PYTEST) $(TESTS)

# The core's tests, on a build with AddressSanitizer and UBSan. For GCC on Linux.
sanitize: $(SANITIZED)
	export LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  PYTHONPATH="$$PWD/$(SANITIZED)" \
	  ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32; \
	  $(PYTEST) --capture=sys -k "not kaldi and not transformers and not alloc" $(CORE_TESTS:%=tests/%)

# It is made by way of the sdist and a wheel, which shows that both are complete.
$(SANITIZED): .venv/installed $(shell find frontend -name '*.py' -o -name '*.npz')
	rm -rf $@ $@-dist
	FRONTEND_SANITIZE=1 $(BIN)/python -m build --quiet --outdir $@-dist
	$(BIN)/python -m pip install --quiet --no-deps --target $@ $@-dist/*.whl

# The library as CMake builds and installs it, away from Python, under the tests of the package's.
native: .venv/installed
	tests/native/check_cmake.sh build/cmake $(BIN)/python

# The checks of other platforms install their own tools. Some are Debian's, which needs root.

# The wheel for Windows, under Wine. TESTS may name some of the tests.
windows: .venv/installed
	WITH_EXTRAS=1 tests/cross/windows.sh build/windows "$$PWD/$(BIN)/python" \
	  -n auto --dist=worksteal $(TESTS)

windows-short: .venv/installed
	tests/cross/windows.sh build/windows "$$PWD/$(BIN)/python" $(WINDOWS_TESTS:%=tests/%)

macos: .venv/installed
	tests/cross/macos.sh build/macos $(BIN)/python

browser: .venv/installed
	egs/browser/check.sh

browser-short: .venv/installed
	egs/browser/check.sh short

lint: .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	for recipe in recipes/*/run.py recipes/voice_agents/*.py; do $(BIN)/mypy frontend $$recipe || exit; done
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: .venv/tools
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(CPP)

docs: .venv/installed
	$(BIN)/python docs/make_options.py docs/options.md

clean:
	rm -rf .venv build dist *.egg-info frontend/*.so frontend/native

.venv/installed: pyproject.toml setup.py cpp/build.json $(filter cpp/%,$(CPP))
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

# torchaudio's wheel needs CUDA to import, and lhotse imports it if it can find it. So it goes
# where only the comparisons look.
.venv/tools: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-compile --requirement requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target .venv/peers torchaudio==2.11.1
	touch $@
