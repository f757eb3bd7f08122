"""The plain and the extended listing of subordinates.

Both follow the order of first registration. A page resumes from a key, not from a count, so
entities that come and go between pages shift nothing.
"""

import base64
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from django.db.models import BigIntegerField, FilteredRelation, Func, Q, QuerySet
from django.db.models.lookups import GreaterThanOrEqual, Range

from entities.fields import has_any_word
from entities.openid.marks import mark_entry
from federations.endpoints.errors import EndpointError, awaiting_signature
from federations.endpoints.serializers import LARGEST_PAGE, PAGE_LIMIT
from federations.endpoints.token_rows import token_rows
from federations.marks.selectors import marks_in_force, marks_servable
from federations.models import Document, Federation, Registration
from tenants.doors.jws import own_claims
from tenants.indexes import Unindexed, plans_blindly

STATEMENT = "subordinate_statement"
MARKS = "trust_marks"

# Up to this many changes are found by their time, and sorted. Among more, a page is soon filled
# by walking the listing.
FEW_CHANGES = 20_000

_END_OF_TIME = datetime(9999, 1, 1, tzinfo=UTC).timestamp()

Parameters = Mapping[str, Any]
Registrations = QuerySet[Registration]


class _EpochSeconds(Func):
    """Making a datetime of each would add a third to a page's time."""

    template = "FLOOR(EXTRACT(EPOCH FROM %(expressions)s))::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "CAST(strftime('%%%%s', %(expressions)s) AS INTEGER)"
        return self.as_sql(compiler, connection, template=template, **context)


def subordinates(federation: Federation, parameters: Parameters) -> Registrations:
    published = federation.registrations.filter(Registration.PUBLISHED)
    return _matching(federation, parameters, published)


def extended_page(federation: Federation, parameters: Parameters) -> dict[str, Any]:
    by_time = "updated_after" in parameters or "updated_before" in parameters
    with_timestamps = parameters.get("audit_timestamps", by_time)
    limit = min(parameters.get("limit", PAGE_LIMIT), LARGEST_PAGE)
    claims = _claim_names(parameters)

    start = _start(federation, parameters)
    if by_time:
        ahead = _updated_within(federation, parameters, start)
    else:
        ahead = federation.registrations.filter(pk__gte=start)
    matching = _matching(federation, parameters, ahead)
    if not (with_timestamps and federation.lists_withdrawn):
        matching = matching.filter(Registration.PUBLISHED)

    # One query, so that a row's status and its statement are of the same moment.
    statement = FilteredRelation("documents", condition=Q(documents__kind=Document.Kind.STATEMENT))
    columns: list[Any] = ["identifier", "statement__expires_at"]
    if with_timestamps:
        columns += map(_EpochSeconds, ["registered_at", "updated_at", "withdrawn_at"])
    query = matching.annotate(statement=statement).values_list("statement__body", *columns)
    rows = token_rows(query[: limit + 1], len(columns))

    now = time.time()
    marks = _marks(federation, [row[0] for _, row in rows]) if MARKS in claims else {}
    entities = []
    for body, (identifier, expires_at, *moments) in rows[:limit]:
        entity = {"id": identifier}
        if body is not None:
            entity |= _claims(body, claims, expired=expires_at <= now)
            if identifier in marks:
                entity[MARKS] = marks[identifier]
        if moments:
            entity["registered"], entity["updated"], revoked = moments
            if revoked is not None:
                entity["revoked"] = revoked
        entities.append(entity)

    page: dict[str, Any] = {"immediate_subordinate_entities": entities}
    if len(rows) > limit:
        following = rows[limit][1][0]
        page |= {"next_entity_id": following, "next": cursor_of(following)}
    return page


def _ever_admitted(among: Registrations) -> Registrations:
    return among.filter(registered_at__isnull=False).order_by("pk")


def _matching(
    federation: Federation, parameters: Parameters, among: Registrations
) -> Registrations:
    matching = _ever_admitted(among)
    if parameters.get("trust_marked") or "trust_mark_type" in parameters:
        marks = marks_in_force(federation)
        if "trust_mark_type" in parameters:
            marks = marks.filter(type__identifier__in=parameters["trust_mark_type"])
        matching = matching.filter(identifier__in=marks.values("subject"))
    # A deleted entity's types are gone with it, yet every mirror must learn of its removal.
    deleted = Q(revision=None)
    if "entity_type" in parameters:
        of_type = has_any_word("revision__entity_types", parameters["entity_type"])
        matching = matching.filter(of_type | deleted)
    if parameters.get("intermediate"):
        matching = matching.filter(Q(revision__intermediate=True) | deleted)
    return matching


def _updated_within(federation: Federation, parameters: Parameters, start: int) -> Registrations:
    """Which of two indexes is the quicker depends on how many there are. PostgreSQL knows that."""
    after = _moment(parameters.get("updated_after", 0))
    before = _moment(parameters.get("updated_before", _END_OF_TIME))
    # The federation implies the tenant, whose column would cost a visit to each row.
    changed = Registration._base_manager.filter(
        federation=federation, updated_at__range=(after, before)
    )
    if plans_blindly() and not changed[FEW_CHANGES:].exists():
        ahead = changed.filter(GreaterThanOrEqual(Unindexed("pk"), start))
        return Registration.objects.filter(pk__in=ahead.values("pk"))
    is_within = Range(Unindexed("updated_at"), (after, before))
    return federation.registrations.filter(is_within, pk__gte=start)


def _start(federation: Federation, parameters: Parameters) -> int:
    """The key of the cursor's registration, whatever has become of it since."""
    if "from_entity_id" in parameters:
        identifier = parameters["from_entity_id"]
        unknown = EndpointError("entity_id_not_found", "from_entity_id names no subordinate.")
    elif "from" in parameters:
        identifier = cursor_identifier(parameters["from"])
        unknown = EndpointError("page_not_found", "from is not a cursor that this listing gave.")
    else:
        return 0
    named = _ever_admitted(federation.registrations.filter(identifier=identifier))
    start = named.values_list("pk", flat=True).first()
    if start is None:
        raise unknown
    return start


def cursor_of(identifier: str) -> str:
    return base64.urlsafe_b64encode(identifier.encode()).decode().rstrip("=")


def cursor_identifier(cursor: str) -> str:
    try:
        identifier = base64.urlsafe_b64decode(cursor + "==").decode("ascii")
    except ValueError:
        return ""
    return identifier if identifier.isprintable() and cursor_of(identifier) == cursor else ""


def _marks(federation: Federation, subjects: list[str]) -> dict[str, list[dict[str, str]]]:
    marks: dict[str, list[dict[str, str]]] = {}
    for mark in marks_servable(federation).filter(subject__in=subjects):
        marks.setdefault(mark.subject, []).append(mark_entry(mark.type.identifier, mark.jwt))
    return marks


def _moment(epoch_seconds: float) -> datetime:
    return datetime.fromtimestamp(min(max(epoch_seconds, 0), _END_OF_TIME), UTC)


def _claim_names(parameters: Parameters) -> set[str]:
    names = {name.strip() for value in parameters.get("claims", ()) for name in value.split(",")}
    # Figure 6 of draft 02 asks for the statement by this name.
    names = {STATEMENT if name == "entity_statement" else name for name in names if name}
    return names or {STATEMENT}


def _claims(body: bytes, names: set[str], *, expired: bool) -> dict[str, Any]:
    found: dict[str, Any] = {STATEMENT: body} if STATEMENT in names else {}
    if len(names) > len(found):
        found |= {name: value for name, value in own_claims(body).items() if name in names}
    if found and expired:
        raise awaiting_signature()
    return found
