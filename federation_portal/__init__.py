"""The project: settings, URLs, the processes that run it, and the admin's home page."""

import os

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "federation_portal.settings")
