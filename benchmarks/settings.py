"""The shipped settings, with the plain view beside a federation's endpoints."""

from federation_portal.settings import *  # noqa: F403

PORTAL_FEDERATION_URLCONF = "benchmarks.plain_view"
