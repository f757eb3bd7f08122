"""An example of each record, from which OpenAPI also takes its shape."""

from collections.abc import Collection
from typing import Any

from tenants.web.openapi import BOOLEAN, INTEGER, STRING, Schema, array_of, map_of, object_of

_PERSON = "8b5cdd14-74b1-43a2-a806-c171728b1bf1"
_FACTOR = "4984057f-5952-4a82-a77f-44bc9cd62ce4"
_HOME = "college.example"
_NAMED = {"institution": _HOME, "common_name": "Ada Lovelace"}
_ADDRESSED = _NAMED | {"email": "ada@college.example"}
_DESK = {"location": "Library, room 1.12", "contact_information": "Weekdays, 9 to 5"}
_TYPED = {"id": _FACTOR, "type": "yubikey"}

PATH_EXAMPLES = {
    "identity_id": _PERSON,
    "second_factor_id": _FACTOR,
    "ra_location_id": "0d5a1c1e-6b0b-4c5e-9a55-3d1f2f7c8e90",
    "recovery_token_id": "6f1e0c52-2f0a-4f0e-8d7b-5b9c1a7e4d21",
    "institution": _HOME,
    "name_id": "urn:collab:person:college.example:ada",
}
_NAME_ID = {"name_id": PATH_EXAMPLES["name_id"]}

IDENTITY = {"id": _PERSON, **_NAME_ID, **_ADDRESSED, "preferred_locale": "en_GB"}
PROFILE = IDENTITY | {"is_sraa": False, "authorizations": {_HOME: ["raa"]}}
UNVERIFIED = _TYPED | {"second_factor_identifier": "02513949"}
VERIFIED = UNVERIFIED | {
    "registration_code": "WCYC6MQH",
    "registration_requested_at": "2026-06-17T09:44:04+00:00",
    "identity_id": _PERSON,
    **_NAMED,
}
VETTED = UNVERIFIED | {"vetting_type": "on-premise"}
RA_FACTOR = _TYPED | {
    "second_factor_id": "02513949",
    "status": "vetted",
    "identity_id": _PERSON,
    "name": "Ada Lovelace",
    "document_number": "NL1234",
    "email": "ada@college.example",
    "institution": _HOME,
    "actorInstitution": _HOME,
}
SRAA = _NAME_ID | {"nameId": PATH_EXAMPLES["name_id"]}
AUTHORITY = {
    "id": _PERSON,
    "attributes": {**_NAMED, **_DESK, "is_ra": True, "is_raa": True, "is_sraa": False},
}
LISTING = {"identity_id": _PERSON, **_ADDRESSED, "ra_institution": _HOME, "role": "raa", **_DESK}
CANDIDATE = {"identity_id": _PERSON, **_ADDRESSED, **_NAME_ID, "ra_institution": _HOME}
AUDIT_ENTRY = {
    "actor_id": "c78240b1-612f-49b7-85b7-83eae5f63a85",
    "actor_institution": _HOME,
    "actor_common_name": "Grace Hopper",
    "identity_id": _PERSON,
    "identity_institution": _HOME,
    "ra_institution": None,
    "second_factor_id": _FACTOR,
    "second_factor_type": "yubikey",
    "second_factor_identifier": "02513949",
    "recovery_token_type": None,
    "recovery_token_identifier": None,
    "action": "vetted",
    "recorded_on": "2026-06-18T12:02:22+00:00",
}
OPTIONS = {
    "institution": _HOME,
    **dict.fromkeys(["verify_email", "show_raa_contact_information"], True),
    **dict.fromkeys(["use_ra_locations", "self_vet", "allow_self_asserted_tokens"], False),
    **dict.fromkeys(["sso_on_2fa", "sso_registration_bypass"], False),
    "number_of_tokens_per_identity": 1,
    "allowed_second_factors": ["yubikey", "webauthn"],
    **{option: [_HOME] for option in ("use_ra", "use_raa", "select_raa")},
}
LOCATION = {"id": PATH_EXAMPLES["ra_location_id"], "institution": _HOME, "name": "Library", **_DESK}
HINTS = {"institution": _HOME, "hints": [{"locale": "en_GB", "hint": "Bring your passport."}]}

_MAPS = {"filters": map_of(map_of(STRING)), "authorizations": map_of(array_of(STRING))}


def collection_of(*items: Any, size: int = 25, filters: tuple[str, ...] = ()) -> dict[str, Any]:
    return {
        "collection": {"total_items": len(items), "page": 1, "page_size": size},
        "items": list(items),
        "filters": {name: {_HOME: _HOME} for name in filters},
    }


def shape_of(example: Any, nullable: Collection[str] = ()) -> Schema:
    """Every member is always sent, and only those in `nullable` may be null."""
    match example:
        case dict():
            special = _MAPS | dict.fromkeys(nullable, STRING | {"nullable": True})
            return object_of(
                {name: special.get(name) or shape_of(example[name], nullable) for name in example}
            )
        case list():
            return array_of(shape_of(example[0], nullable) if example else {"type": "object"})
        case bool():
            return BOOLEAN
        case int():
            return INTEGER
    return STRING
