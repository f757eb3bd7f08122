"""Signing in, and the mail that it sends."""

from federation_portal.settings.base import PORTAL_DATA_DIR

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = PORTAL_DATA_DIR / "mail"
