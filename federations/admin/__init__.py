from federations.admin import (
    catalogue,
    change_requests,
    entities,
    federations,
    imports,
    participants,
)

__all__ = ["catalogue", "change_requests", "entities", "federations", "imports", "participants"]
