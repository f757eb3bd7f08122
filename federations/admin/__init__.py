from federations.admin import (
    catalogue,
    change_requests,
    entities,
    federations,
    imports,
    participants,
    waivers,
)
from federations.incidents import admin as barred_keys

__all__ = [
    "barred_keys",
    "catalogue",
    "change_requests",
    "entities",
    "federations",
    "imports",
    "participants",
    "waivers",
]
