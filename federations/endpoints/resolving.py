import time
from collections.abc import Mapping
from typing import Any

from django.db.models import F

from federations.chains.resolver import Resolver, Unknown
from federations.endpoints.errors import EndpointError
from federations.models import Federation
from tenants.doors.jws import own_claims


def resolve_answer(federation: Federation, parameters: Mapping[str, Any], client: str) -> bytes:
    """The stored answer, or else one signed now from what has been fetched. It starts no fetch."""
    subject, anchors = parameters["sub"], parameters["trust_anchor"]
    types = parameters.get("entity_type", ())
    answers = federation.answers.filter(
        subject=subject,
        anchor__in=anchors,
        expires_at__gt=time.time(),
        federation_version=F("federation__version"),
        registration_version=F("registration__version"),
    )
    stored = answers.values_list("body", flat=True).first()
    if stored and not (types or client):
        return bytes(stored)
    resolver = Resolver(federation)
    claims = own_claims(bytes(stored)) if stored else _claims(resolver, subject, anchors)
    return resolver.answer(claims, types=types, audience=client)


def _claims(resolver: Resolver, subject: str, anchors: list[str]) -> dict[str, Any]:
    try:
        found = resolver.resolution(subject, *anchors)
    except Unknown as unknown:
        raise EndpointError(unknown.error, str(unknown)) from None
    if not found.chain.is_valid:
        raise EndpointError(found.error, found.chain.cause)
    return found.claims
