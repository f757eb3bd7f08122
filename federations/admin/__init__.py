from federations.admin import (
    catalogue,
    change_requests,
    entities,
    federations,
    imports,
    participants,
    waivers,
)

__all__ = [
    "catalogue",
    "change_requests",
    "entities",
    "federations",
    "imports",
    "participants",
    "waivers",
]
