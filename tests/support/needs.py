"""What some tests need from the machine. Each function skips the test if it is missing."""

import os
import shutil
from pathlib import Path

import pytest

from benchmarks.portal import CHECKOUT


def shared_data(name):
    path = CHECKOUT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}")
    return path


def program(name):
    return shutil.which(name) or pytest.skip(f"needs {name} on PATH")


def installed(pattern, package):
    """A file of Debian's, which is on no PATH."""
    found = sorted(Path("/usr/lib").glob(pattern))
    return found[-1] if found else pytest.skip(f"needs Debian's {package}")


def root():
    if os.geteuid() != 0:
        pytest.skip("needs root, to mount a small disk")


def postgresql_url():
    return os.environ.get("TEST_POSTGRESQL_URL") or pytest.skip("needs TEST_POSTGRESQL_URL")


def redis_url():
    return os.environ.get("TEST_REDIS_URL") or pytest.skip("needs TEST_REDIS_URL")


def pyff():
    path = Path(os.environ.get("TEST_PYFF", ""))
    return path if path.is_file() else pytest.skip("needs pyFF: run `make clients`")


def pyff_data(name):
    """Real aggregates, which hold personal data and so are never copied."""
    return next(pyff().parents[1].glob(f"lib/*/site-packages/pyff/test/data/metadata/{name}"))


def spid_python():
    path = os.environ.get("TEST_SPID_PYTHON", "")
    if not Path(path).is_file():
        pytest.skip("needs spid-cie-oidc: run `make clients`")
    return path
