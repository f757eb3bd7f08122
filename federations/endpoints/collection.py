"""The directory of all entities whose chains are valid, at any depth."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from entities.fields import has_any_word
from entities.openid.content import FEDERATION_ENTITY
from entities.openid.directory import UI_CLAIMS, display_of
from entities.openid.parameters import untagged
from federations.chains.resolver import Resolver, Unknown
from federations.chains.selectors import federations_registered_in
from federations.endpoints.errors import EndpointError
from federations.endpoints.listing import cursor_identifier, cursor_of
from federations.endpoints.serializers import COLLECTION_LIMIT
from federations.models import Federation, TrustChain
from tenants.fields import has_line

ENTITY_CLAIMS = ("entity_id", "entity_types", "ui_infos", "trust_marks")
# For each page. A filter that lets little through then gives a short page, with a `next`.
MAX_RESOLVED = 50
MAX_PASSED_OVER = 400

Parameters = Mapping[str, Any]
Info = dict[str, Any]


def collection_page(federation: Federation, parameters: Parameters) -> dict[str, Any]:
    entity_claims = _claims(parameters, "entity_claims", ENTITY_CLAIMS)
    ui_claims = _claims(parameters, "ui_claims", UI_CLAIMS)
    resolver, anchor = Resolver(federation), parameters.get("trust_anchor", federation.identifier)
    if resolver.up_to(anchor) is None:
        raise EndpointError("invalid_trust_anchor", "This federation lies under no such anchor.")
    limit = min(parameters.get("limit", COLLECTION_LIMIT), COLLECTION_LIMIT)

    page: dict[str, Any] = {"entities": []}
    resolved, previous, newest = 0, None, 0.0
    most = limit + MAX_PASSED_OVER
    for position, record in enumerate(_candidates(federation, parameters)[: most + 1]):
        is_full = len(page["entities"]) == limit or resolved == MAX_RESOLVED
        if position == most or (is_full and record.subject != previous):
            page["next"] = cursor_of(record.subject)
            break
        if record.subject == previous:
            continue
        previous, info = record.subject, _stored_info(record)
        # It was judged under another anchor, or rests on what may have been withdrawn since.
        if record.is_shared or (record.federation_id, anchor) != (
            federation.pk,
            federation.identifier,
        ):
            resolved, info = resolved + 1, _resolved_info(resolver, record.subject, anchor)
        if info and _matches(info, parameters):
            page["entities"].append(_shown(info, parameters, entity_claims, ui_claims))
            newest = max(newest, record.checked_at.timestamp() if record.checked_at else 0)
    return page | {"last_updated": int(newest or time.time())}


def _candidates(federation: Federation, parameters: Parameters) -> QuerySet[TrustChain]:
    federations = list(_with_those_below(federation, {federation.pk}))
    suspended = federation.registrations.filter(
        identifier=OuterRef("subject"), under_suspension=True
    )
    records = TrustChain.objects.filter(
        TrustChain.LIVE,
        ~Exists(suspended),
        federation__in=federations,
        state__in=TrustChain.RESOLVING,
        expires_at__gt=time.time(),
    )
    if "from" in parameters:
        if not (start := cursor_identifier(parameters["from"])):
            raise EndpointError("page_not_found", "from is not a cursor that this endpoint gave.")
        records = records.filter(subject__gte=start)
    if "entity_type" in parameters:
        records = records.filter(has_any_word("entity_types", parameters["entity_type"]))
    if len(federations) == 1 and "trust_anchor" not in parameters:
        for mark_type in parameters.get("trust_mark_type", ()):
            records = records.filter(has_line("mark_types", mark_type))
    if "query" in parameters:
        records = records.filter(names__contains=parameters["query"].casefold())
    return records.defer("configuration", "statement").order_by("subject", "depth")


def _with_those_below(federation: Federation, seen: set[int]) -> Iterator[Federation]:
    yield federation
    for _, lower in federations_registered_in(federation):
        if lower.pk not in seen:
            seen.add(lower.pk)
            yield from _with_those_below(lower, seen)


def _stored_info(record: TrustChain) -> Info | None:
    values = (record.subject, list(record.entity_types), record.display, record.marks)
    return dict(zip(ENTITY_CLAIMS, values, strict=True))


def _resolved_info(resolver: Resolver, subject: str, anchor: str) -> Info | None:
    try:
        found = resolver.resolution(subject, anchor)
    except Unknown:
        return None
    if (metadata := found.chain.metadata) is None:
        return None
    marks = [found.marks[each] for each in sorted(found.published_marks)]
    return dict(
        zip(ENTITY_CLAIMS, (subject, sorted(metadata), display_of(metadata), marks), strict=True)
    )


def _matches(info: Info, parameters: Parameters) -> bool:
    types, held = parameters.get("entity_type"), {e["trust_mark_type"] for e in info["trust_marks"]}
    is_of_type = not types or not set(types).isdisjoint(info["entity_types"])
    return is_of_type and held.issuperset(parameters.get("trust_mark_type", ()))


def _shown(
    info: Info, parameters: Parameters, entity_claims: set[str], ui_claims: set[str]
) -> Info:
    types = parameters.get("entity_type") or info["entity_types"]
    ui_infos = {
        entity_type: chosen
        for entity_type, values in info["ui_infos"].items()
        if entity_type in (FEDERATION_ENTITY, *types)
        and (chosen := {k: v for k, v in values.items() if ui_claims & {k, untagged(k)}})
    }
    wanted = {"entity_id", *entity_claims}
    return {k: v for k, v in (info | {"ui_infos": ui_infos}).items() if v and k in wanted}


def _claims(parameters: Parameters, name: str, supported: Sequence[str]) -> set[str]:
    asked = {each.strip() for value in parameters.get(name, ()) for each in value.split(",")} - {""}
    if any(untagged(each) not in supported for each in asked):
        raise EndpointError("unsupported_parameter", f"{name} takes: {', '.join(supported)}.")
    return asked or set(supported)
