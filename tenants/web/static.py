from django.contrib.staticfiles.storage import StaticFilesStorage
from django.urls import get_script_prefix


class MountedStaticStorage(StaticFilesStorage):
    """Links to static files under the request's base URL, the only path known to reach us."""

    def url(self, name: str | None) -> str:
        return get_script_prefix() + super().url(name).removeprefix("/")
