"""Answers a plain request for a stored document ahead of Django, with one indexed query.

It gives no other answer. Whatever it cannot find, or cannot read, goes on to the DRF view.
"""

import logging
import threading
import time
from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections

from entities.openid.statements import CONFIGURATION_PATH, FETCH_PATH
from federations.models import Document
from federations.publishing.serving import DOCUMENT_HEADERS, identifier_from_query
from tenants.base_urls import address_of
from tenants.proxies import tenant_headers

logger = logging.getLogger(__name__)

_DOCUMENT_SQL = """
    SELECT d.body
    FROM tenants_baseurl b
    JOIN tenants_tenant t ON t.id = b.tenant_id
    JOIN federations_federation f ON f.base_url_id = b.id
    JOIN federations_document d ON d.federation_id = f.id
    WHERE b.address = %s AND d.kind = %s AND d.subject = %s AND d.expires_at > %s AND t.enabled
"""
_HEADERS = list(DOCUMENT_HEADERS.items())
_CONFIGURATION = Document.Kind.CONFIGURATION.value
_STATEMENT = Document.Kind.STATEMENT.value

DocumentKey = tuple[str, str, str]  # base address, kind, subject


class StoredDocumentLayer:
    def __init__(self, application: WSGIApplication) -> None:
        self.application = application
        self.reader = _Reader()
        self.max_fields = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        key = self._document_key(environ)
        body = self.reader.body(key) if key else None
        if body is None:
            return self.application(environ, start_response)
        start_response("200 OK", [*_HEADERS, ("Content-Length", str(len(body)))])
        return [body] if environ["REQUEST_METHOD"] == "GET" else []

    def _document_key(self, environ: WSGIEnvironment) -> DocumentKey | None:
        path, host = environ.get("PATH_INFO", ""), environ.get("HTTP_HOST", "")
        if (
            environ["REQUEST_METHOD"] not in ("GET", "HEAD")
            or "/" in host
            or tenant_headers(environ)
        ):
            return None
        if path.endswith(FETCH_PATH):
            base, kind = path.removesuffix(FETCH_PATH), _STATEMENT
            subject = self._subject(environ.get("QUERY_STRING", ""))
        elif path.endswith(CONFIGURATION_PATH):
            base, kind, subject = path.removesuffix(CONFIGURATION_PATH), _CONFIGURATION, ""
        else:
            return None
        # A database may refuse characters that no identifier holds.
        if subject is None or base.endswith("/") or not (host + base + subject).isprintable():
            return None
        return address_of(host, base), kind, subject

    def _subject(self, query: str) -> str | None:
        try:
            pairs = parse_qsl(query, keep_blank_values=True, max_num_fields=self.max_fields)
        except ValueError:
            return None
        subjects = [value for name, value in pairs if name == "sub"]
        return identifier_from_query(subjects[0]) if len(subjects) == 1 else None


class _Reader(threading.local):
    """Each thread's own driver connection. Django's cursor would cost a third of the speed."""

    def __init__(self) -> None:
        self.database = connections[DEFAULT_DB_ALIAS]
        self.connection: Any = None
        on_sqlite = self.database.vendor == "sqlite"
        self.sql = _DOCUMENT_SQL.replace("%s", "?") if on_sqlite else _DOCUMENT_SQL

    def body(self, key: DocumentKey) -> bytes | None:
        try:
            if self.connection is None:
                self.connection = self._connect()
            rows = self.connection.execute(self.sql, (*key, int(time.time()))).fetchall()
        except self.database.Database.Error as error:  # type: ignore[attr-defined]
            logger.warning("The stored-document layer lost its database: %s", error)
            self.close()
            return None
        return rows[0][0] if rows else None

    def close(self) -> None:
        if self.connection is not None:
            self.connection.close()
            self.connection = None

    def _connect(self) -> Any:
        parameters = self.database.get_connection_params()
        if self.database.vendor == "postgresql":
            # Unlike Django's defaults, these let psycopg prepare the one query on the server.
            parameters |= {"autocommit": True, "cursor_factory": None, "prepare_threshold": 0}
        return self.database.Database.connect(**parameters)  # type: ignore[attr-defined]
