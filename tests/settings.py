"""The shipped settings, in a folder of their own. DATABASE_URL still chooses the database."""

import atexit
import os
import secrets
import shutil
import tempfile

_folder = tempfile.mkdtemp(prefix="portal-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
os.environ |= {
    "PORTAL_DATA_DIR": _folder,
    "PORTAL_MASTER_KEY": secrets.token_urlsafe(32),
    "PORTAL_OUTBOUND": "loopback",
    # All tests call from one address, and some walk every route with one token.
    "PORTAL_RATE_LIMITS": "bad_token=off fetch=off",
    "PORTAL_URL": "",
}

from federation_portal.settings import *  # noqa: E402, F403
from federation_portal.settings import DATABASES  # noqa: E402

if DATABASES["default"]["ENGINE"].endswith("sqlite"):
    # A file, not memory, so that threads meet the real locks.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}

CELERY_BROKER_URL = "memory://localhost"
CELERY_BROKER_TRANSPORT = "memory"
# The shipped hasher is slow on purpose. The tests that start a deployment use it.
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Scanning the static files for every test client is slow.
WHITENOISE_AUTOREFRESH = True
