"""The examples of the calls about organisations, memberships, entities and the past."""

from typing import Any

from drf_spectacular.utils import OpenApiExample

_ORGANISATION, _OTHER = "0f6a3c58e1b74d29a5c4b8e7", "71d4b90e6a2c4f38b5e1c7a0"
_ENTITY, _IDENTIFIER = "5d0c9a7e31f24b6880ac17e4", "https://library.alderwick.example"
_PREVIEW = "3b8f1c6e9a0d47e2b5c4a7f1d8e60293"
_REQUEST = "https://portal.example/api/v1/change-requests/9c41e07d2b6f48a3c5d1e2f0/"
_AGREEMENT = {"agreement_url": "https://research.example/agreement", "agreed_on": "2025-10-12"}
_KEY = "NzbLsXh8uDCcd-6MNwXF4W_7noWXFZAfHkxZsRGC9Xs"
_HOLDER = {"name": "it@alderwick.example", "action": "admin", "invited": False}


def _sent(title: str, body: dict[str, Any]) -> OpenApiExample:
    return OpenApiExample(title, body, request_only=True)


def _answered(title: str, body: dict[str, Any]) -> OpenApiExample:
    return OpenApiExample(title, body, response_only=True, status_codes=[200, 201, 202])


_ALDERWICK = {
    "id": _ORGANISATION,
    "name": "University of Alderwick",
    "legal_names": ["en: The University of Alderwick"],
    "provisional": False,
    "confirmed_at": None,
    "confirmation_due_at": "2027-11-02T09:30:00Z",
}
ORGANISATION = _answered("A member", _ALDERWICK)
ADMISSION = _sent(
    "A university",
    {
        "name": "University of Alderwick",
        "legal_names": ["en: The University of Alderwick"],
        "federation": "research",
        **_AGREEMENT,
        "domains": {"alderwick.example": "The registrar names the university."},
        "contacts": {"security": "security@alderwick.example"},
        "administrators": ["ada@alderwick.example", "ben@alderwick.example"],
    },
)
ADMITTED = _answered("Under four eyes", _ALDERWICK | {"pending_review": _REQUEST})
EVIDENCE = _sent("A registrar's record", {"evidence": "The registrar names the university."})

MERGE_PLAN = _answered(
    "A second spelling",
    {
        "preview": _PREVIEW,
        "entity_count": 2,
        "memberships": [{"federation": "research", "status": "active", "waits": False}],
        "applications": [],
        "requests": [_REQUEST],
        "sponsor_of": [],
        "domains": ["alderwick.example"],
        "contacts": [{"role": "security", "person": {"email": "security@alderwick.example"}}],
        "people": [_HOLDER],
        "outer_groups": [],
        "gained": {"url": "https://alderwick.example"},
        "overruled": {"name": "Alderwick University"},
        "loses_import_key": False,
    },
)
MERGE = _sent("As previewed", {"to": _OTHER, "preview": _PREVIEW})

_MEMBERSHIP = {
    "id": "c09e5a7d13b8462f9d4e6b21",
    "federation": "research",
    "organisation": _ORGANISATION,
    "status": "active",
    **_AGREEMENT,
}
MEMBERSHIP = _answered("A membership", _MEMBERSHIP)
JOINING = _sent(
    "With its agreement", {"federation": "research", "organisation": _ORGANISATION, **_AGREEMENT}
)
JOINED = _answered("Admitted at once", {"membership": _MEMBERSHIP, "pending_review": None})
LEAVING_PLAN = _answered(
    "One entity",
    {
        "preview": _PREVIEW,
        "revokes": [{"entity": _ENTITY, "entity_id": _IDENTIFIER, "status": "active"}],
        "withdraws": [_REQUEST],
    },
)
LEAVING = _sent("As previewed", {"preview": _PREVIEW, "reason": "They have given notice."})
LEFT = _answered("Ended", _MEMBERSHIP | {"status": "ended"})

ENTITY = _answered(
    "A relying party",
    {
        "id": _ENTITY,
        "name": "Library",
        "entity_id": _IDENTIFIER,
        "organisation": _ORGANISATION,
        "version": 4,
    },
)
TRANSFER_PLAN = _answered(
    "With a supplier",
    {"preview": _PREVIEW, "delegates": [_HOLDER], "requests": [_REQUEST], "not_member_of": []},
)
TRANSFER = _sent(
    "The supplier stays", {"to": _OTHER, "preview": _PREVIEW, "keep_delegations": True}
)

_CHASE = {
    "about": "entities",
    "filter": {"federation": "research", "finding": "key_expiring"},
    "message": "Please change your key this month.",
}
CHASE_DRAFT = _sent("Expiring keys", _CHASE)
CHASE = _sent("As previewed", _CHASE | {"preview": _PREVIEW})
CHASE_PLAN = _answered(
    "One mail",
    {
        "preview": _PREVIEW,
        "count": 1,
        "left_out": 0,
        "mails": [
            {
                "organisation": _ORGANISATION,
                "title": "Portal asks University of Alderwick to act",
                "text": "Please change your key this month.",
                "has_recipients": True,
            }
        ],
    },
)
LINK_CHECK = _sent("One federation", {"filter": {"federation": "research"}})
JOB = _answered(
    "Started", {"job": "https://portal.example/api/v1/jobs/c3f81a5d29e04b67b1d8f046/", "count": 12}
)

REVISION = _answered(
    "A reviewed change",
    {
        "content": {
            "revision": 2,
            "entity_id": _IDENTIFIER,
            "entity_types": ["openid_relying_party"],
            "jwks": None,
            "metadata": {},
            "intermediate": False,
        },
        "created_at": "2026-11-02T09:30:00Z",
        "author": "ada@alderwick.example",
        "previous": 1,
        "differences": [
            {"field": "entity_types", "risk": "high", "old": [], "new": ["Relying party"]}
        ],
        "requests": [
            {
                "url": _REQUEST,
                "federation": "research",
                "status": "approved",
                "asked_by": "ada@alderwick.example",
                "at": "2026-11-02T09:30:00Z",
            }
        ],
        "approvals": [
            {
                "federation_name": "Research",
                "approved_by": "noor@research.example",
                "at": "2026-11-02T11:05:00Z",
            }
        ],
        "approved_in": ["research"],
    },
)
RESTORATION = _sent("Everywhere", {"reason": "The new key was never deployed."})
RESTORED = _answered("It waits", {"pending_review": [_REQUEST]})
SPAN = _answered(
    "Suspended that day",
    {
        "entity_id": _IDENTIFIER,
        "name": "Library",
        "entity": _ENTITY,
        "revision": 2,
        "keys": [_KEY],
        "live_since": "2026-09-14T08:00:00Z",
        "live_until": "2026-11-02T09:30:00Z",
        "ending": "suspended",
        "approved_by": "noor@research.example",
    },
)
