"""The admin's lists, its searches and its home page."""

import sys
from functools import partial

from benchmarks.scale.deployment import Deployment, times_compare
from benchmarks.scale.population import identifier_of

TARGET = 3
REQUESTS = 2

_SOUGHT = identifier_of(7, block=5)
_ENTITIES, _ORGANISATIONS = "entities/entity/", "participants/participant/"
_REGISTRATIONS, _CHAINS = "federations/registration/", "federations/trustchain/"
# Under /admin/, with something that the page must show.
PAGES = {
    "The home page": ("", "A worker counts"),
    "Federations": ("federations/federation/", "status=active"),
    "Entities": (_ENTITIES, "Service 0 of block0000"),
    "Entities, page 20": (f"{_ENTITIES}?p=20", "badge active"),
    "Entities of a federation": (f"{_ENTITIES}?federation=bench", "Service 0 of block0000"),
    "Entities that are suspended": (f"{_ENTITIES}?status=suspended", "badge suspended"),
    "Entities that are providers": (f"{_ENTITIES}?type=openid_provider", "Service 0 of"),
    "Entities that fail a check": (f"{_ENTITIES}?finding=failing", "0 entities"),
    "Entities with any finding": (f"{_ENTITIES}?finding=any", "Service 0 of"),
    "Registrations": (_REGISTRATIONS, "badge active"),
    "Registrations that are revoked": (f"{_REGISTRATIONS}?status=revoked", "badge revoked"),
    "Registrations by expiry": (
        f"{_REGISTRATIONS}?federation=bench&statement_expires=any",
        "badge active",
    ),
    "Organisations": (_ORGANISATIONS, "Organisation 0 of"),
    "Organisations of a federation": (f"{_ORGANISATIONS}?federation=bench", "Organisation 0 of"),
    "Trust chains": (_CHAINS, "badge error"),
    "Trust chains that are broken": (f"{_CHAINS}?federation=bench&state=broken", "badge error"),
    "The audit log": ("audit/auditentry/", "Registration"),
    "Search by identifier": (f"search/?q={_SOUGHT}", "Service 7 of block0005"),
    "Search by an unknown identifier": ("search/?q=https://nobody.example", "Nothing that you"),
    "Entities by identifier": (f"{_ENTITIES}?q={_SOUGHT}", "Service 7 of block0005"),
    "Registrations by identifier": (f"{_REGISTRATIONS}?q={_SOUGHT}", "Service 7 of block0005"),
    "Trust chains by identifier": (f"{_CHAINS}?q={_SOUGHT}", "1 trust chain"),
}
# These read every record, and are known to miss the target.
UNINDEXED = {
    "Search by part of a name": "search/?q=nowhere",
    "Entities by part of a name": f"{_ENTITIES}?q=nowhere",
    "Entities of a type that none has": f"{_ENTITIES}?type=oauth_resource",
    "Entities sorted by organisation": f"{_ENTITIES}?o=2",
    "Registrations sorted by signing": f"{_REGISTRATIONS}?o=-4",
    "The audit log by identifier": f"audit/auditentry/?q={_SOUGHT}",
}


def pages_compare(small: Deployment, large: Deployment) -> bool:
    print(f"Pages at {large.size:,} entities, against {small.size:,}, target {TARGET}")
    ratios = []
    for name, (ending, shown) in PAGES.items():
        path = f"/admin/{ending}"
        if not all(shown in each.get(path).decode() for each in (small, large)):
            sys.exit(f"{path} does not show {shown!r}.")
        timers = (partial(each.seconds, path, REQUESTS) for each in (small, large))
        ratios.append(times_compare(name, *timers))
    print("Pages that no index serves. They miss the target, and do not fail the run")
    for name, ending in UNINDEXED.items():
        timers = (partial(each.seconds, f"/admin/{ending}") for each in (small, large))
        times_compare(name, *timers, rounds=1)
    return max(ratios) <= TARGET
