"""The viewset that applies every convention, and the mixins for lists and single resources."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar, cast
from urllib.parse import quote

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.http import parse_etags
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from tenants.access.actors import Actor
from tenants.access.authentication import BearerAuthentication, CookieAuthentication
from tenants.access.authz.envelope import SHAPES, Answer, enveloped
from tenants.access.authz.formats import BySuffix, JsonRenderer, XmlRenderer, payload_read
from tenants.access.authz.identifiers import folder_find, group_find, subject_find
from tenants.access.authz.paging import Paging
from tenants.access.authz.problems import Problem, invalid, missing, problem_of
from tenants.access.authz.query import Query
from tenants.access.authz.selection import Selection, Shape
from tenants.access.authz.serializers import ApiObject
from tenants.access.models import Action
from tenants.access.privileges import Privileges, privileges_of
from tenants.access.rules import require
from tenants.access.services.guards import access_locked
from tenants.doors.json_text import is_storable
from tenants.limits.callers import retry_headers

RecordT = TypeVar("RecordT")

VERBS = ("GET", "HEAD", "POST", "PUT", "DELETE", "PATCH", "OPTIONS")


class AuthzViewSet(ViewSet):
    authentication_classes = [BearerAuthentication, CookieAuthentication]
    renderer_classes = [JsonRenderer, XmlRenderer]
    content_negotiation_class = BySuffix
    http_method_names = ["get", "head", "post", "put", "delete"]
    schema = None  # drf-spectacular cannot read these routes, so `authz.openapi` describes them.

    # The name of the payload, and of its structures and status words.
    type_name: str
    serializer: type[ApiObject]
    needs_suffix = True
    indent = False

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.started = time.monotonic()
        self.warnings: list[str] = []
        self.query = Query(request)
        # First of all, so that the CSRF check and the rights follow the verb that will run.
        override = (self.query.text("method") or "").upper()
        request.method = override if override in VERBS else request.method
        return super().dispatch(request, *args, **kwargs)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.query.check()
        self.indent = self.query.boolean("indent")
        if self.query.text("method") is not None and not self.query.choice("method", VERBS):
            raise invalid("method must name an HTTP method.")
        if not is_storable(request.path_info):
            raise invalid("The path holds a NUL character.")
        if self.needs_suffix and not self.format_kwarg:
            raise invalid("The path must end in .json or .xml.")
        self.actor = self._acting(cast(Actor, request.auth))

        fields, default = list(self.serializer._declared_fields), self.serializer.default_fields
        shape = Shape(fields, default, default if self.action == "list" else fields)
        self.selection = Selection(self.query, self.type_name, {self.type_name: shape, **SHAPES})

    @cached_property
    def privileges(self) -> Privileges:
        return privileges_of(self.actor)

    @property
    def suffix_sent(self) -> str:
        return self.kwargs.get("format") or "json"

    def shown(self, records: Sequence[Any]) -> list[dict[str, Any]]:
        data = self.serializer(records, many=True, context={"suffix": self.suffix_sent}).data
        return [self.selection.apply(self.type_name, cast(Any, each)) for each in data]

    def single(self, record: Any, **more: Any) -> Answer:
        return Answer(
            f"{self.type_name}Container", {self.type_name: self.shown([record])[0]}, **more
        )

    def respond(self, answer: Answer) -> Response:
        succeeded = answer.http_status < 300
        path = answer.uri or self._path(by_id=succeeded)
        warnings = (
            [*self.query.warnings, *self.selection.warnings, *self.warnings] if succeeded else []
        )
        return enveloped(
            answer,
            self_uri=path + self.query.for_self_uri,
            verb=str(self.request.method),
            warnings=warnings,
            started=self.started,
            selection=self.selection if succeeded else None,
        )

    def handle_exception(self, exc: Exception) -> Response:
        problem = problem_of(exc, self.type_name)
        payload = {"error": problem.status, "error_description": str(problem)}
        self.headers |= retry_headers(exc)
        return self.respond(Answer("resultProblem", payload, problem.status, problem.http_status))

    def _path(self, *, by_id: bool) -> str:
        """The request's path under the service root, with its first record named by id."""
        path = self.request.path_info.removeprefix("/authz") or "/"
        finders = {"folder": folder_find, "group": group_find, "entity": subject_find}
        for name in finders.keys() & self.kwargs.keys() if by_id else ():
            record = finders[name](self.kwargs[name])
            if record and record.pk:
                path = path.replace(f"/{self.kwargs[name]}", f"/id:{record.uid}", 1)
        return quote(path, safe="/:@", errors="replace")

    def _acting(self, caller: Actor) -> Actor:
        identifier = self.query.text("actAs") if caller else None
        if identifier is None:
            return caller
        require(caller, Action.ADMIN, caller.tenant)
        subject = subject_find(identifier)
        if subject is None:
            raise invalid("actAs names no subject.")
        return replace(caller, subject=subject, acting_subject=caller.subject)


class ListMixin(AuthzViewSet, ABC):
    plural: str
    sort_columns = {"name": "name", "id": "uid", "displayName": "display_name"}
    modified_column = "updated_at"

    @abstractmethod
    def sources(self) -> Sequence[QuerySet[Any]]:
        """Check the actor's right, and return the rows to page through."""

    def list(self, request: Request, **_path: str) -> Response:
        sources, paging = self.sources(), Paging(self.query, self.sort_columns)
        page, meta = paging.page_of(sources), paging.meta
        if self.selection.wants("meta", "totalCount"):
            meta["totalCount"] = sum(source.count() for source in sources)
        newest = max((getattr(row, self.modified_column) for row in page), default=None)
        structure, payload = f"{self.type_name}SearchContainer", {self.plural: self.shown(page)}
        return self.respond(Answer(structure, payload, meta=meta, last_modified=newest))


class ResourceMixin(AuthzViewSet, ABC, Generic[RecordT]):
    """Reading, saving and deleting one resource, with `saveMode` and `If-Match`."""

    # The type in status words, where it is not the payload's.
    status_type: str | None = None
    # Whether a save carries fields. One that does not, changes nothing that exists.
    has_fields = False

    @abstractmethod
    def find(self) -> RecordT | None: ...

    @abstractmethod
    def authorise(self, record: RecordT | None) -> None:
        """Refuse an actor without the right for `self.action`, before a condition tells more."""

    @abstractmethod
    def store(self, existing: RecordT | None, fields: dict[str, Any]) -> RecordT: ...

    @abstractmethod
    def remove(self, existing: RecordT) -> None: ...

    @abstractmethod
    def about(self, record: RecordT) -> dict[str, Any]:
        """The `etag`, `last_modified` and perhaps `uri` of an Answer."""

    def retrieve(self, request: Request, **_path: str) -> Response:
        record = self._found()
        return self.respond(self.single(record, **self.about(record)))

    def save(self, request: Request, **_path: str) -> Response:
        sent = payload_read(request, self.type_name, self.suffix_sent)
        with access_locked():
            existing = self.find()
            self.authorise(existing)
            if request.method == "POST" and existing is not None:
                raise Problem(409, self._status("EXISTS"), "It exists already. PUT updates it.")
            if request.method == "PUT":
                if self.query.choice("saveMode", ["update"]) and existing is None:
                    raise missing(self.status_type or self.type_name, http_status=412)
                self._match_check(existing)
            record = self.store(existing, self._fields(sent))

        created, updated = existing is None, existing is not None and self.has_fields
        answer = self.single(record, **self.about(record), http_status=201 if created else 200)
        answer.structure_name = f"{self.type_name}SaveResponse"
        answer.payload |= {"created": created, "updated": updated}
        if created or updated:
            answer.status = self._status("CREATED" if created else "UPDATED")
        return self.respond(answer)

    def destroy(self, request: Request, **_path: str) -> Response:
        with access_locked():
            record = self._found()
            self._match_check(record)
            self.remove(record)
        structure = f"{self.type_name}DeleteResponse"
        return self.respond(Answer(structure, {"deleted": True}, self._status("DELETED")))

    def _found(self) -> RecordT:
        record = self.find()
        self.authorise(record)
        if record is None:
            raise missing(self.status_type or self.type_name)
        return record

    def _fields(self, sent: dict[str, Any] | None) -> dict[str, Any]:
        if not self.has_fields:
            return {}
        if sent is None:
            self.warnings.append(f"The body holds no {self.type_name}")
        context = {"blank_missing": self.query.boolean("blankMissingFields")}
        serializer = self.serializer(data=sent or {}, context=context)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def _match_check(self, existing: RecordT | None) -> None:
        header = self.request.headers.get("If-Match")
        if header is None:
            return
        current = {"*", self.about(existing)["etag"]} if existing is not None else set()
        if current.isdisjoint(parse_etags(header)):
            raise Problem(412, "PRECONDITION_FAILED", "If-Match does not match the resource.")

    def _status(self, event: str) -> str:
        return f"{self.status_type or self.type_name}_{event}".upper()
