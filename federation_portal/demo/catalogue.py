"""The demo's organisations and entities. They are the same each time, apart from their keys."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product
from typing import Any

from entities.openid.content import FEDERATION_ENTITY
from entities.submissions import Submission
from participants.models import Person
from tenants.doors.jwks import Jwk, Jwks, throwaway_public_key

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

POLICY = {
    RELYING_PARTY: {
        "redirect_uris": {"essential": True},
        "grant_types": {"default": ["authorization_code"]},
    }
}
MARK_TYPE: dict[str, Any] = {
    "identifier": "https://federation.example/marks/incident-response",
    "name": "Incident response",
    "description": "The service has a security contact who answers within a working day.",
}
SUSPENSIONS = {
    "https://library.dunmarrow.example": "The signing key was found in a public repository.",
    "https://login.islesund-arts.example": "Accounts are being used for phishing.",
}
REVOCATIONS = {"https://library.kestrelby-research.example": "The service has closed."}


# Few, so that each is worth reading: one has expired, and three are about to.
_DAYS_LEFT_OF_KEYS = {
    "https://library.glenmorrow-tech.example": -2,
    "https://login.fernhaven-hospital.example": 9,
    "https://login.alderwick.example": 24,
    "https://library.lindenau-arts.example": 47,
}


@dataclass(frozen=True)
class Organisation:
    name: str
    domain: str
    has_security_contact: bool = True

    @property
    def mailbox(self) -> str:
        return f"it@{self.domain}"

    @property
    def contacts(self) -> dict[str, list[Person]]:
        contacts = {"technical": [{"name": "IT services", "email": self.mailbox}]}
        if self.has_security_contact:
            contacts["security"] = [{"name": "Security team", "email": f"security@{self.domain}"}]
        return contacts

    def service(self, host: str, title: str, entity_type: str, jwks: Jwks) -> Submission:
        identifier = f"https://{host}.{self.domain}"
        parameters: dict[str, Any] = {
            "organization_name": self.name,
            "contacts": [self.mailbox],
        }
        if entity_type == RELYING_PARTY:
            parameters["redirect_uris"] = [f"{identifier}/callback"]
        return Submission(
            identifier=identifier,
            name=f"{self.name}: {title}",
            organisation=self.name,
            entity_types=[entity_type],
            jwks=jwks,
            metadata={entity_type: parameters},
            intermediate=entity_type == FEDERATION_ENTITY,
        )


INSTITUTIONS = [
    Organisation(name.format(place), domain.format(place.lower().replace("ø", "o")))
    for (name, domain), place in product(_INSTITUTIONS, _PLACES)
]
SCHOOLS = Organisation("Schools Network", "schools.example", has_security_contact=False)


def key_set(expires_at: datetime | None = None, key: Jwk | None = None) -> Jwks:
    expiry = {"exp": int(expires_at.timestamp())} if expires_at else {}
    return {"keys": [(key or throwaway_public_key()) | expiry]}


def demo_submissions(
    now: datetime, new_key: Callable[[], Jwk] = throwaway_public_key
) -> Iterator[Submission]:
    chance = random.Random(1)  # noqa: S311
    for institution in INSTITUTIONS:
        optional = chance.sample(_SERVICES[1:], chance.randint(1, 5))
        for host, title, entity_type in [("login", "Login", PROVIDER), _SERVICES[0], *optional]:
            usual = chance.randint(75, 700) if chance.random() < 0.4 else None
            days = _DAYS_LEFT_OF_KEYS.get(f"https://{host}.{institution.domain}", usual)
            jwks = key_set(now + timedelta(days=days) if days else None, new_key())
            yield institution.service(host, title, entity_type, jwks)
    yield SCHOOLS.service("federation", "Federation", FEDERATION_ENTITY, key_set(key=new_key()))
