"""The examples in the OpenAPI description."""

from typing import Any

from federations.otto.authority import DISCOVERY_CONTEXT
from federations.otto.kinds import ENTITY, FEDERATION, METADATA, PARTICIPANT, SCHEMA, Kind
from federations.otto.references import PATHS

ISSUER = "https://portal.example"
AUTHORITY = f"{ISSUER}/otto/registrationAuthority/0a1b2c3d4e5f60718293a4b5"
REQUEST = f"{ISSUER}/api/v1/change-requests/9c41e07d2b6f48a3c5d1e2f0/"

_KEY = {
    "kty": "OKP",
    "crv": "Ed25519",
    "kid": "2026-1",
    "x": "nspNc5xO4sLbETiWUjf9Ae7bi4AgO4EM8ygbrEp2qVE",
}


def iri(kind: Kind) -> str:
    return f"{ISSUER}/otto/{kind.path}/{kind.label.encode().hex():0<24}"


NEW: dict[Kind, dict[str, Any]] = {
    FEDERATION: {
        "name": "Research Federation",
        "registeredBy": AUTHORITY,
        "sponsor": [iri(PARTICIPANT)],
        "federationPolicy": "https://federation.example/policy",
        "securityContact": [{"name": "Security desk", "email": "cert@federation.example"}],
    },
    PARTICIPANT: {
        "name": "Alderwick University",
        "registeredBy": AUTHORITY,
        "url": "https://alderwick.example",
        "technicalContact": [{"name": "Service desk", "contactNo": "+44 1632 960000"}],
    },
    ENTITY: {
        "name": "Alderwick library",
        "registeredBy": AUTHORITY,
        "operatedBy": iri(PARTICIPANT),
        "entityId": "https://library.alderwick.example",
        "entityTypes": ["openid_relying_party"],
        "jwks": {"keys": [_KEY]},
    },
    METADATA: {
        "category": "OpenID",
        "metadataFormat": "application/json",
        "expiration": "2027-06-30T00:00:00.000Z",
    },
    SCHEMA: {
        "name": "given_name",
        "category": "UserClaim",
        "required": False,
        "sameAs": ["https://schema.org/givenName"],
    },
}
CHANGE = {"description": "Run by the central IT service."}
PATCH = [
    {"op": "replace", "path": "url", "value": "https://www.example"},
    {"op": "remove", "path": "description"},
]
WAITING = {"pendingReview": REQUEST, "changeRequests": [REQUEST]}
AUTHORITY_RECORD = {
    "@context": DISCOVERY_CONTEXT,
    "@id": AUTHORITY,
    "name": "Example Registry",
    "url": ISSUER,
    "description": "The Registration Authority of Example Registry",
    **{
        f"{model._meta.model_name}_endpoint": f"{ISSUER}/otto/{path}"
        for model, path in PATHS.items()
    },
    "registers": [iri(FEDERATION)],
}


def record(kind: Kind) -> dict[str, Any]:
    return {"@context": kind.context, "@id": iri(kind), **NEW[kind]}


def page(kind: Kind) -> dict[str, Any]:
    return {kind.path: [iri(kind)], "totalResults": 1, "itemsPerPage": 0, "startIndex": 1}
