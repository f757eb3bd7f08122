from federations.admin import (
    catalogue,
    chains,
    change_requests,
    entities,
    federations,
    hosting,
    imports,
    marks,
    moves,
    participants,
    superiors,
    waivers,
)
from federations.incidents import admin as barred_keys

__all__ = [
    "barred_keys",
    "catalogue",
    "chains",
    "change_requests",
    "entities",
    "federations",
    "hosting",
    "imports",
    "marks",
    "moves",
    "participants",
    "superiors",
    "waivers",
]
