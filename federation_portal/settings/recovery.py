"""The journal of withdrawals, which a restore replays."""

from os import environ
from pathlib import Path

from federation_portal.settings import base

base.INSTALLED_APPS.append("federation_portal.recovery")

PORTAL_JOURNAL_DIR = (
    Path(environ.get("PORTAL_JOURNAL_DIR") or base.PORTAL_DATA_DIR / "journal")
    .expanduser()
    .resolve()
)
