"""Answers a plain request for a stored document ahead of Django, with one indexed query.

It gives no other answer. Whatever it cannot find, or cannot read, goes on to the DRF view.
"""

import logging
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections

from entities.openid.endpoints import FETCH, RESOLVE, Endpoint
from entities.openid.statements import CONFIGURATION_PATH, RESOLVE_TYP
from federations.models import Document
from federations.publishing.serving import DOCUMENT_HEADERS, identifier_from_query, token_headers
from federations.saml.serving import MDQ_PATH, is_acceptable, reply_to, sha1_asked, unpacked
from tenants.base_urls import address_of
from tenants.proxies import tenant_headers

logger = logging.getLogger(__name__)

# Each query takes the time, the base address, the route's constants, then its parameters.
_SELECT = """
    SELECT {columns}
    FROM tenants_baseurl b
    JOIN tenants_tenant t ON t.id = b.tenant_id
    JOIN federations_federation f ON f.base_url_id = b.id
    JOIN {table} d ON d.federation_id = f.id {join}
    WHERE d.expires_at > %s AND b.address = %s AND t.enabled
"""
_DOCUMENT = (
    _SELECT.format(columns="d.body", table="federations_document", join="") + " AND d.kind = %s"
)
_ANSWER = _SELECT.format(
    columns="d.body",
    table="federations_resolveanswer",
    join="AND d.federation_version = f.version JOIN federations_registration r "
    "ON r.id = d.registration_id AND r.version = d.registration_version",
)
_ENTRY = (
    _SELECT.format(columns="d.body, d.etag, d.issued_at", table="federations_samlentry", join="")
    + " AND d.sha1 = %s"
)
_IS_OPEN = " AND f.endpoints_demanding_authentication NOT LIKE %s"


_MDQ_PREFIX = f"{MDQ_PATH}/"

# The headers, and the body unless the client has it already.
_Answer = tuple[list[tuple[str, str]], bytes | None]


@dataclass(frozen=True)
class _Route:
    path: str
    sql: str
    constants: tuple[str, ...]
    headers: list[tuple[str, str]]
    # Each must be there once.
    parameters: tuple[str, ...] = ()
    # With this one, the answer is not the stored one.
    unless: str | None = None


def _listed(endpoint: Endpoint) -> str:
    return f"%\n{endpoint.name}\n%"


_ROUTES = (
    _Route(
        FETCH.path,
        f"{_DOCUMENT}{_IS_OPEN} AND d.subject = %s",
        (Document.Kind.STATEMENT.value, _listed(FETCH)),
        list(DOCUMENT_HEADERS.items()),
        ("sub",),
    ),
    _Route(
        RESOLVE.path,
        f"{_ANSWER}{_IS_OPEN} AND d.subject = %s AND d.anchor = %s",
        (_listed(RESOLVE),),
        list(token_headers(RESOLVE_TYP).items()),
        ("sub", "trust_anchor"),
        unless="entity_type",
    ),
    _Route(
        CONFIGURATION_PATH,
        f"{_DOCUMENT} AND d.subject = %s",
        (Document.Kind.CONFIGURATION.value, ""),
        list(DOCUMENT_HEADERS.items()),
    ),
)


class StoredDocumentLayer:
    def __init__(self, application: WSGIApplication) -> None:
        self.application = application
        self.reader = _Reader()
        self.max_fields = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        base, is_query, identifier = path.partition(_MDQ_PREFIX)
        answer = self._entry(environ, base, identifier) if is_query else self._token(environ, path)
        if answer is None:
            return self.application(environ, start_response)
        headers, body = answer
        if body is None:
            start_response("304 Not Modified", headers)
            return []
        start_response("200 OK", [*headers, ("Content-Length", str(len(body)))])
        return [body] if environ["REQUEST_METHOD"] == "GET" else []

    def _token(self, environ: WSGIEnvironment, path: str) -> _Answer | None:
        for route in _ROUTES:
            if path.endswith(route.path):
                values = self._values(environ, route, base=path.removesuffix(route.path))
                if values and (row := self.reader.row(route.sql, values)):
                    return route.headers, row[0]
        return None

    def _entry(self, environ: WSGIEnvironment, base: str, identifier: str) -> _Answer | None:
        address = _address(environ, base)
        # WSGI spells other characters as Latin-1, which the view undoes.
        if not (address and identifier.isascii() and is_acceptable(environ)):
            return None
        if not (row := self.reader.row(_ENTRY, [address, sha1_asked(identifier)])):
            return None
        body, etag, issued_at = row
        reply = reply_to(environ, etag=etag, issued_at=issued_at)
        if reply.is_unchanged:
            return list(reply.headers.items()), None
        return list(reply.headers.items()), body if reply.is_gzip else unpacked(body)

    def _values(self, environ: WSGIEnvironment, route: _Route, *, base: str) -> list[str] | None:
        if not (address := _address(environ, base)):
            return None
        given = self._given(environ.get("QUERY_STRING", ""), route) if route.parameters else []
        if given is None or not "".join(given).isprintable():
            return None
        return [address, *route.constants, *given]

    def _given(self, query: str, route: _Route) -> list[str] | None:
        try:
            pairs = parse_qsl(query, keep_blank_values=True, max_num_fields=self.max_fields)
        except ValueError:
            return None
        given = []
        for wanted in route.parameters:
            values = [value for name, value in pairs if name == wanted]
            if len(values) != 1:
                return None
            given.append(identifier_from_query(values[0]))
        return None if route.unless and any(name == route.unless for name, _ in pairs) else given


def _address(environ: WSGIEnvironment, base: str) -> str | None:
    """Of the base URL, if the request is a plain one."""
    host = environ.get("HTTP_HOST", "")
    is_plain = (
        environ["REQUEST_METHOD"] in ("GET", "HEAD")
        and "/" not in host
        and not base.endswith("/")
        and not tenant_headers(environ)
        # A database may refuse characters that no identifier holds.
        and (host + base).isprintable()
    )
    return address_of(host, base) if is_plain else None


class _Reader(threading.local):
    """Each thread's own driver connection. Django's cursor would cost a third of the speed."""

    def __init__(self) -> None:
        self.database = connections[DEFAULT_DB_ALIAS]
        self.connection: Any = None
        mark = "?" if self.database.vendor == "sqlite" else "%s"
        self.spellings = {
            sql: sql.replace("%s", mark) for sql in (_ENTRY, *(route.sql for route in _ROUTES))
        }

    def row(self, sql: str, values: list[str]) -> tuple[Any, ...] | None:
        try:
            if self.connection is None:
                self.connection = self._connect()
            cursor = self.connection.execute(self.spellings[sql], (int(time.time()), *values))
            rows = cursor.fetchall()
        except self.database.Database.Error as error:  # type: ignore[attr-defined]
            logger.warning("The stored-document layer lost its database: %s", error)
            self.close()
            return None
        return rows[0] if rows else None

    def close(self) -> None:
        if self.connection is not None:
            self.connection.close()
            self.connection = None

    def _connect(self) -> Any:
        parameters = self.database.get_connection_params()
        if self.database.vendor == "postgresql":
            # Unlike Django's defaults, these let psycopg prepare the queries on the server.
            parameters |= {"autocommit": True, "cursor_factory": None, "prepare_threshold": 0}
        return self.database.Database.connect(**parameters)  # type: ignore[attr-defined]
