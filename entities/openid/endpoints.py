"""A federation's endpoints, and how to find those of others (§5.1.1, §8.8.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from entities.openid.content import FEDERATION_ENTITY, Metadata
from tenants.doors.errors import BadInput
from tenants.doors.translation import gettext
from tenants.doors.urls import url_split

PRIVATE_KEY_JWT = "private_key_jwt"


@dataclass(frozen=True)
class Endpoint:
    # Also our path for it.
    name: str
    # The metadata parameter that advertises it.
    parameter: str

    @property
    def path(self) -> str:
        return f"/{self.name}"

    def is_offered_in(self, metadata: Metadata) -> bool:
        return self.parameter in metadata.get(FEDERATION_ENTITY, {})

    def url_in(self, metadata: Metadata, query: Mapping[str, str] | None = None) -> str:
        """Where another entity offers it. Its own URL may have a query already."""
        url = metadata.get(FEDERATION_ENTITY, {}).get(self.parameter)
        if not isinstance(url, str):
            message = gettext("The configuration has no %(name)s.") % {"name": self.parameter}
            raise BadInput(message, code="endpoint_missing")
        url_split(url, allow_loopback_http=True)
        return f"{url}{'&' if '?' in url else '?'}{urlencode(query)}" if query else url

    def demands_authentication_in(self, metadata: Metadata) -> bool:
        methods: Any = metadata.get(FEDERATION_ENTITY, {}).get(f"{self.parameter}_auth_methods")
        return isinstance(methods, list) and PRIVATE_KEY_JWT in methods and "none" not in methods


FETCH = Endpoint("fetch", "federation_fetch_endpoint")
LIST = Endpoint("list", "federation_list_endpoint")
EXTENDED_LIST = Endpoint("list_extended", "federation_extended_list_endpoint")
RESOLVE = Endpoint("resolve", "federation_resolve_endpoint")
MARK = Endpoint("trust_mark", "federation_trust_mark_endpoint")
MARK_LIST = Endpoint("trust_mark_list", "federation_trust_mark_list_endpoint")
MARK_STATUS = Endpoint("trust_mark_status", "federation_trust_mark_status_endpoint")
HISTORICAL_KEYS = Endpoint("historical_keys", "federation_historical_keys_endpoint")
EVENTS = Endpoint("subordinate_events", "federation_subordinate_events_endpoint")
COLLECTION = Endpoint("collection", "federation_collection_endpoint")

ENDPOINTS = (
    FETCH,
    LIST,
    EXTENDED_LIST,
    RESOLVE,
    MARK,
    MARK_LIST,
    MARK_STATUS,
    HISTORICAL_KEYS,
    EVENTS,
    COLLECTION,
)
