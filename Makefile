PYTHON ?= python3
VENV ?= .venv
SPID_VENV ?= .venv-spid
PYFF_VENV ?= .venv-pyff
CLIENTS = TEST_SPID_PYTHON=$(abspath $(SPID_VENV))/bin/python TEST_PYFF=$(abspath $(PYFF_VENV))/bin/pyff
BIN = $(VENV)/bin
INSTALL = -m pip install --quiet --disable-pip-version-check --no-deps

.PHONY: run test test-install tools clients lint format bench messages lock

# Start the portal with the demo. PORT=8001 chooses the port of the first run.
run: $(VENV)/.run
	@exec $(BIN)/federation-portal serve --demo $(if $(PORT),--port $(PORT))

# ARGS goes to pytest.
test: $(VENV)/.dev
	$(CLIENTS) $(BIN)/pytest $(ARGS)

# Install from a git URL and in a fresh clone, and serve from there.
test-install: $(VENV)/.dev
	$(BIN)/pytest -m installation tests/federation_portal/test_installation.py $(ARGS)

# What the tests and the linters need.
tools: $(VENV)/.dev

# The outside clients that the tests verify us with. Each needs older libraries of its own.
clients: $(SPID_VENV)/.installed $(PYFF_VENV)/.installed

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	folder=$$(mktemp -d) && trap 'rm -r "$$folder"' EXIT && export PORTAL_DATA_DIR=$$folder && \
		$(BIN)/federation-portal check --fail-level WARNING && \
		$(BIN)/federation-portal makemigrations --check --dry-run

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

bench: $(VENV)/.run $(PYFF_VENV)/.installed
	$(BIN)/python -m benchmarks.fetch
	$(BIN)/python -m benchmarks.resolve
	$(BIN)/python -m benchmarks.is_allowed
	$(BIN)/python -m benchmarks.otto
	$(BIN)/python -m benchmarks.bulk
	$(BIN)/python -m benchmarks.stepup
	$(BIN)/python -m benchmarks.saml --pyff $(PYFF_VENV)/bin/pyff
	$(BIN)/python -m benchmarks.scale

# LOCALE=de starts a catalogue. Without it, all are updated and compiled. Needs gettext.
messages: $(VENV)/.run
	$(BIN)/django-admin makemessages $(if $(LOCALE),--locale $(LOCALE),--all) --add-location file \
		--ignore $(VENV) --ignore tests --ignore benchmarks --ignore portal-data
	$(BIN)/django-admin compilemessages --ignore '.*' --ignore $(VENV)

# Needs uv. The files name no index, so that pip uses whichever one a machine is set up with.
LOCK = uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --no-header --no-annotate
# pyFF asks for the tools that build its manual, and never imports them.
PYFF_DOCS = sphinx sphinx-rtd-theme babel docutils
lock:
	$(LOCK) pyproject.toml --group build -o requirements/run.txt
	$(LOCK) pyproject.toml --group build --group dev -c requirements/run.txt -o requirements/dev.txt
	$(LOCK) --group spid -o requirements/spid.txt
	$(LOCK) --group pyff $(addprefix --no-emit-package ,$(PYFF_DOCS)) -o requirements/pyff.txt

$(VENV)/.created $(SPID_VENV)/.created $(PYFF_VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed. Name it, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(@D)
	@touch $@

$(VENV)/.run: requirements/run.txt pyproject.toml | $(VENV)/.created
	@echo "Installing into $(VENV). This takes a minute, once."
	@$(BIN)/python $(INSTALL) --require-hashes -r $<
	@$(BIN)/python $(INSTALL) --no-build-isolation --editable .
	@touch $@

$(VENV)/.dev: requirements/dev.txt $(VENV)/.run
	$(BIN)/python $(INSTALL) --require-hashes -r $<
	@touch $@

$(SPID_VENV)/.installed: requirements/spid.txt | $(SPID_VENV)/.created
	$(SPID_VENV)/bin/python $(INSTALL) --require-hashes -r $<
	@touch $@

$(PYFF_VENV)/.installed: requirements/pyff.txt | $(PYFF_VENV)/.created
	$(PYFF_VENV)/bin/python $(INSTALL) --require-hashes -r $<
	@touch $@
