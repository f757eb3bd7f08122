"""Fills a tenant with identities, for the Stepup benchmark. It needs Django set up."""

import random
from string import ascii_lowercase
from uuid import UUID

from django.db import transaction

from participants.vetting.authority import Caller
from participants.vetting.models import Identity, Institution, Listing, SecondFactor
from participants.vetting.services.institutions import institution_allow
from tenants.access.actors import Actor
from tenants.inserts import record_new, records_insert

INSTITUTIONS = 100
PEOPLE_PER_AUTHORITY = 200
STATUS_SHARES = {"vetted": 80, "revoked": 12, "verified": 5, "unverified": 3}
TYPE_SHARES = {"tiqr": 50, "webauthn": 20, "yubikey": 15, "sms": 15}


@transaction.atomic
def people_fill(actor: Actor, size: int) -> dict[str, str]:
    """One factor each. Returns what the searches ask for, all at the largest institution."""
    chance = random.Random(size)  # noqa: S311
    institutions = [
        institution_allow(caller=Caller(actor), name=f"institution{rank}.example")
        for rank in range(1, INSTITUTIONS + 1)
    ]
    # By Zipf's law: the second has half as many people as the first, and the third a third.
    shares = [1 / rank for rank in range(1, INSTITUTIONS + 1)]
    people = [_identity(chance, home) for home in chance.choices(institutions, shares, k=size)]
    factors = [_factor(chance, person) for person in people]
    largest = [each for each in factors if each.institution == institutions[0]]
    raa, sraa = largest[0].identity, largest[1].identity
    sraa.is_sraa = True
    records_insert(people)
    records_insert(factors)
    listed = {raa, *people[::PEOPLE_PER_AUTHORITY]}
    latest = {each.status: each for each in largest if each.identity not in listed}
    registrant, candidate = latest["verified"], latest["vetted"].identity
    Listing.objects.bulk_create(
        Listing(identity=person, ra_institution=person.institution, role="raa") for person in listed
    )
    return {
        "institution": institutions[0].name,
        "raa": raa.external_id,
        "sraa": sraa.external_id,
        "identity": registrant.identity.external_id,
        "name_id": registrant.identity.name_id,
        "surname": candidate.common_name.split()[1],
        "code": registrant.registration_code,
    }


def _identity(chance: random.Random, home: Institution) -> Identity:
    given, surname = ("".join(chance.choices(ascii_lowercase, k=length)) for length in (6, 9))
    return record_new(
        Identity,
        external_id=str(UUID(int=chance.getrandbits(128))),
        institution=home,
        name_id=f"urn:collab:person:{home}:{chance.getrandbits(64):x}",
        common_name=f"{given} {surname}".title(),
        email=f"{given}.{surname}@{home}",
    )


def _factor(chance: random.Random, holder: Identity) -> SecondFactor:
    status, type = (
        chance.choices(list(shares), list(shares.values()))[0]
        for shares in (STATUS_SHARES, TYPE_SHARES)
    )
    return record_new(
        SecondFactor,
        external_id=str(UUID(int=chance.getrandbits(128))),
        identity=holder,
        institution=holder.institution,
        type=type,
        identifier=f"{chance.getrandbits(32):010}",
        status=status,
        registration_code="" if status == "unverified" else f"{chance.getrandbits(32):08X}",
    )
