"""What the reads share: their parameters, their scope and their collections."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, ClassVar, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Count, Model, QuerySet, Window
from django.http import Http404, HttpResponseBase
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request
from rest_framework.response import Response

from participants.vetting.api.base import StepupView
from participants.vetting.api.openapi import CHALLENGE_HEADER, TAGS, refusals
from participants.vetting.api.reads.examples import PATH_EXAMPLES, shape_of
from participants.vetting.api.reads.queries import Query
from participants.vetting.authority import Authority, institutions_under
from participants.vetting.formats import canonical_name
from participants.vetting.models import Identity, Institution
from tenants.access.models import StepupRole
from tenants.web.openapi import answer, examples_of

RowT = TypeVar("RowT", bound=Model)
FoundT = TypeVar("FoundT")
Record = dict[str, Any]

PAGE_SIZE = 25
FOR_SELF_SERVICE = (StepupRole.SELF_SERVICE, StepupRole.READER)
FOR_RA = (StepupRole.RA, StepupRole.READER)
FOR_BOTH = (StepupRole.SELF_SERVICE, StepupRole.RA, StepupRole.READER)


class ReadSchema(AutoSchema):
    """Describes a read from its class."""

    view: Any

    def get_operation_id(self) -> str:
        return f"stepup_{type(self.view).__name__.removesuffix('View')}"

    def get_tags(self) -> list[str]:
        return TAGS

    def get_summary(self) -> str:
        return str(self.view.summary)

    def get_description(self) -> str:  # type: ignore[override]
        roles = ", ".join(f"`{role}`" for role in self.view.roles)
        return f"{super().get_description()}\n\nRoles: {roles}.".strip()

    def get_override_parameters(self) -> list[Any]:
        in_path = [
            OpenApiParameter(name, str, OpenApiParameter.PATH, examples=examples_of(example))
            for name, example in PATH_EXAMPLES.items()
            if f"{{{name}}}" in self.path
        ]
        in_query = [] if self.view.query_class is Query else [self.view.query_class]
        return [*in_path, *in_query, CHALLENGE_HEADER]

    def get_response_serializers(self) -> Any:
        shape = self.view.shape or shape_of(self.view.example)
        statuses = (400, 404) if "{" in self.path else (400,)
        return {200: answer(shape, self.view.summary, self.view.example), **refusals(*statuses)}


class ReadView(StepupView):
    roles: ClassVar[Collection[StepupRole]] = FOR_BOTH
    query_class: ClassVar[type[Query]] = Query
    # For OpenAPI. The answer has the shape of its example, unless `shape` says otherwise.
    summary: ClassVar[str]
    example: ClassVar[Any]
    shape: ClassVar[Record | None] = None
    schema = ReadSchema()

    def get(self, request: Request, **path: str) -> HttpResponseBase:
        body = self.read(self.query_class.read(request.query_params), **path)
        return body if isinstance(body, HttpResponseBase) else Response(body)

    # Takes the parameters of the query as a dictionary, and those of the path by name.
    read: Callable[..., Any]


def found(record: FoundT | None) -> FoundT:
    if record is None:
        raise Http404
    return record


def identity_find(external_id: str) -> Identity | None:
    return Identity.objects.select_related("institution").filter(external_id=external_id).first()


def institution_find(name: str) -> Institution | None:
    return Institution.objects.filter(name=canonical_name(name)).first()


def scope_take(
    query: Record, authority: Authority, *, required: bool = True
) -> tuple[list[Institution], str]:
    """The institutions that a read covers, and the name of the one that it is made from.

    It takes the actor's parameters out of the query, which leaves the filters.
    """
    actor_id = query.pop("actorId", "")
    named = canonical_name(query.pop("actorInstitution", "") or query.get("institution", ""))
    if actor_id:
        person = identity_find(actor_id)
        if person is None or person.forgotten_at:
            raise PermissionDenied("actorId: There is no such identity.")
        return list(institutions_under(person, authority)), person.institution.name
    if named:
        return list(Institution.objects.filter(name=named)), named
    if required:
        raise ValidationError("Give actorId, actorInstitution or institution.")
    return list(Institution.objects.all()), ""


def collection(
    items: list[Record],
    *,
    total: int | None = None,
    page: int = 1,
    size: int | None = None,
    filters: Mapping[str, Iterable[str]] | None = None,
) -> Record:
    """Without `total` and `size`, the items are all on one page."""
    return {
        "collection": {
            "total_items": len(items) if total is None else total,
            "page": page,
            "page_size": size or max(len(items), PAGE_SIZE),
        },
        "items": items,
        "filters": {
            name: {value: value for value in sorted(values)}
            for name, values in (filters or {}).items()
        },
    }


def page_of(
    rows: QuerySet[RowT],
    page: int,
    record: Callable[[RowT], Record],
    *,
    total: int | None = None,
    size: int = PAGE_SIZE,
    related: str = "",
    filters: Mapping[str, Iterable[str]] | None = None,
) -> Record:
    """With `related`, the database sorts keys from an index, and joins only the page's rows."""
    shown = rows[(page - 1) * size : page * size]
    if related:
        whole = rows.model._default_manager.select_related(related).order_by(*rows.query.order_by)
        whole = whole if rows.query.standard_ordering else whole.reverse()
        shown = whole.filter(pk__in=shown.values("pk"))
    total = rows.count() if total is None else total
    return collection(list(map(record, shown)), total=total, page=page, size=size, filters=filters)


def scanned_page_of(
    rows: QuerySet[RowT],
    page: int,
    record: Callable[[RowT], Record],
    *,
    related: str,
    filters: Mapping[str, Iterable[str]],
) -> Record:
    """For a search that no index answers: one pass gives both the page and the count."""
    counted = rows.values_list("pk", Window(Count("pk")))
    totals = dict(counted[(page - 1) * PAGE_SIZE : page * PAGE_SIZE])
    total = max(totals.values()) if totals else rows.count()
    shown = rows.model._default_manager.select_related(related).in_bulk(totals)
    items = [record(shown[key]) for key in totals if key in shown]
    return collection(items, total=total, page=page, size=PAGE_SIZE, filters=filters)
