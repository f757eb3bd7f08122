"""The bodies that the OpenAPI description shows."""

KEY = "NzbLsXh8uDCcd-6MNwXF4W_7noWXFZAfHkxZsRGC9Xs"
_ABOUT = {"kind": "key", "id": KEY, "name": KEY}
_UNTIL = {"federation": "research", "copies_usable_until": "2026-11-03T06:12:40Z"}

BAR = {"fingerprint": KEY, "reason": "The private key was found in a public repository."}
BARRED_KEY = BAR | {
    "id": "7b1e04c9a2d85f3360e1c7aa",
    "barred_by": "ada@federation.example",
    "barred_at": "2026-11-02T09:30:00Z",
    "unbarring_requested": False,
}
DECLARATION = {"kind": "key", "id": KEY, "reason": BAR["reason"], "bar_key": True}
INCIDENT = {
    "id": "c4f19a0e7d3b62585ae90d17",
    "url": "https://portal.example/api/v1/incidents/c4f19a0e7d3b62585ae90d17/",
    "about": _ABOUT,
    "reason": BAR["reason"],
    "bar_key": True,
    "mail": True,
    "declared_by": "ada@federation.example",
    "declared_at": "2026-11-02T09:30:00Z",
    "federations": [_UNTIL | {"suspended": 3}],
}
PREVIEW = {
    "about": _ABOUT,
    "complete": True,
    "federations": [_UNTIL | {"may_act": True, "active": 3, "suspended": 0}],
    "shared_keys": [],
    "mail": {
        "subject": "Security incident …: services of Alderwick University are suspended",
        "text": "These services are suspended because of a security incident: …",
    },
}
HOLDER = {
    "entity": "5d0c9a7e31f24b6880ac17e4",
    "entity_id": "https://library.alderwick.example",
    "federation": "research",
    "status": "active",
    "security_contacts": [{"name": "CERT", "email": "cert@alderwick.example", "phone": ""}],
}
ALL_CLEAR = {"reason": "The report was mistaken."}
REINSTATEMENT = {"reinstated": 2, "awaiting_review": 0, "holding_barred_key": 1}
