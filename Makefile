PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# The venv holds its own ROS. Keep a sourced one, or another venv's, out of it.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport LD_LIBRARY_PATH RMW_IMPLEMENTATION
endif

.PHONY: demo firmware test lint bench clean

demo: $(VENV)/installed
	$(BIN)/rotary-axis run six_station --machine six_station

firmware:
	scripts/install-avr-compiler
	$(MAKE) -C firmware

test: $(VENV)/installed
	scripts/install-test-rigs $(BIN)/rotary-axis
	$(BIN)/pytest

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src

bench: $(VENV)/installed
	scripts/install-test-rigs $(BIN)/rotary-axis
	for benchmark in bench/*.py; do $(BIN)/python $$benchmark || exit 1; done

clean:
	rm -rf $(VENV) build firmware/build dist src/*.egg-info $(addprefix src/rotary_axis/,msg srv action *.so)

$(VENV)/installed: pyproject.toml setup.py CMakeLists.txt $(wildcard interfaces/*/*)
	scripts/install-system-packages $(PYTHON)
	$(PYTHON) -m venv $(VENV)
	@echo "Installing ROS 2 and compiling the interfaces. This takes a few minutes, once."
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
