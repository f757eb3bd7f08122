"""The demo's entities. They are the same each time, apart from their keys."""

import random
from collections.abc import Iterator
from itertools import product

from entities.submissions import Submission
from tenants.doors.jwks import throwaway_public_key

PROVIDER = "openid_provider"
RELYING_PARTY = "openid_relying_party"

_PLACES = (
    "Alderwick",
    "Brackenholm",
    "Caldermouth",
    "Dunmarrow",
    "Eskerfield",
    "Fernhaven",
    "Glenmorrow",
    "Harrowmere",
    "Islesund",
    "Kestrelby",
    "Lindenau",
    "Møllevik",
)
# The pattern of an organisation's name, and of its domain.
_INSTITUTIONS = (
    ("University of {}", "{}.example"),
    ("{} Institute of Technology", "{}-tech.example"),
    ("{} College of Arts", "{}-arts.example"),
    ("{} University Hospital", "{}-hospital.example"),
    ("{} Research Centre", "{}-research.example"),
)
# A service's host, its name and its type.
_SERVICES = (
    ("library", "Library", RELYING_PARTY),
    ("learn", "Learning platform", RELYING_PARTY),
    ("wiki", "Research wiki", RELYING_PARTY),
    ("code", "Code hosting", RELYING_PARTY),
    ("meet", "Video meetings", RELYING_PARTY),
    ("hpc", "Compute cluster", RELYING_PARTY),
    ("data", "Data repository API", "oauth_resource"),
)

INTERMEDIATE = "https://federation.schools.example"
SUSPENSIONS = {
    "https://library.dunmarrow.example": "The signing key was found in a public repository.",
    "https://login.islesund-arts.example": "Accounts are being used for phishing.",
}
REVOCATIONS = {"https://library.kestrelby-research.example": "The service has closed."}


def demo_submissions() -> Iterator[Submission]:
    chance = random.Random(1)  # noqa: S311
    for (name_pattern, domain_pattern), place in product(_INSTITUTIONS, _PLACES):
        organisation = name_pattern.format(place)
        domain = domain_pattern.format(place.lower().replace("ø", "o"))
        optional = chance.sample(_SERVICES[1:], chance.randint(1, 5))
        for host, service, entity_type in [("login", "Login", PROVIDER), _SERVICES[0], *optional]:
            yield Submission(
                identifier=f"https://{host}.{domain}",
                name=f"{organisation}: {service}",
                organisation=organisation,
                entity_types=[entity_type],
                jwks={"keys": [throwaway_public_key()]},
                metadata={
                    entity_type: {"organization_name": organisation, "contacts": [f"it@{domain}"]}
                },
            )
    yield Submission(
        identifier=INTERMEDIATE,
        name="Schools Network: Federation",
        organisation="Schools Network",
        entity_types=["federation_entity"],
        jwks={"keys": [throwaway_public_key()]},
        intermediate=True,
    )
