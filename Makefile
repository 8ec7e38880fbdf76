PYTHON ?= python3
VENV ?= .venv
WAV ?= egs/demo/synthetic.wav
DATA ?= ../shared
BIN := $(VENV)/bin
CORE := setup.py pyproject.toml $(shell find csrc -name '*.py' -o -name '*.[ch]' -o -name '*.bin')

# The recipes read WAV from the environment, so the shell never parses the name.
override WAV := $(value WAV)
export WAV

.PHONY: install demo test lint benchmark clean

install: $(VENV)/installed

$(VENV)/installed: $(CORE)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q kaldi_voicing
	touch $@

# By name, pip takes the package that is installed and adds the extra, and does not compile again.
$(VENV)/installed-%: pyproject.toml | $(VENV)/installed
	$(BIN)/python -m pip install --quiet "kaldi-voicing[$*]"
	touch $@

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/python egs/demo/add_noise.py "$$WAV" demo/noisy.wav
	echo demo demo/noisy.wav | $(BIN)/compute-voicing-feats --features=masked-mfcc,tone \
	  scp:- ark,scp:demo/feats.ark,demo/feats.scp
	$(BIN)/plot-voicing-feats --view=masking demo/noisy.wav demo/voicing.png

test: $(VENV)/installed $(VENV)/installed-test
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pytest -n auto --dist loadfile

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	git ls-files -z '*.sh' '.ci/*' | xargs -0 $(BIN)/shellcheck -x

benchmark: $(VENV)/installed $(VENV)/installed-benchmark
	$(BIN)/python -m evaluation.benchmarks $(DATA)

clean:
	rm -rf build dist demo kaldi_voicing.egg-info kaldi_voicing/_core.*so $(VENV)/installed*
