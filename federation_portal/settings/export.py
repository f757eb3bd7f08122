"""The public documents as files."""

from os import environ
from pathlib import Path

_folder = environ.get("PORTAL_EXPORT_DIR")
PORTAL_EXPORT_DIR = Path(_folder).expanduser().resolve() if _folder else None
