"""Short ways to make institutions, identities and factors, always through the services."""

import itertools
from dataclasses import replace
from uuid import uuid4

from participants.vetting.authority import Caller
from participants.vetting.letters import next_letter_send
from participants.vetting.models import Identity
from participants.vetting.services.identities import identity_create
from participants.vetting.services.institutions import institution_allow, options_set
from participants.vetting.services.listings import identity_accredit
from participants.vetting.services.registering import email_verify, possession_prove
from participants.vetting.services.vetting import factor_vet, sraa_bootstrap
from tenants.access.models import StepupRole
from tests.support.records import system

_numbers = itertools.count(10_000_000)


def console():
    return Caller(system())


def through(role, identity=None):
    """As an application with this role would act."""
    return replace(console(), identity=identity, role=StepupRole(role))


def institution_named(name, **options):
    institution = institution_allow(caller=console(), name=name)
    options_set(caller=console(), options={name: options})
    institution.refresh_from_db()
    return institution


def identity_at(institution, **values):
    number = next(_numbers)
    usual = {
        "external_id": str(uuid4()),
        "name_id": f"urn:person:{number}",
        "email": f"person{number}@example.org",
        "common_name": f"Person {number}",
    }
    return identity_create(caller=console(), institution=institution, **usual | values)


def sraa_at(institution):
    identity = identity_at(institution)
    sraa_bootstrap(caller=console(), identity=identity, proof=str(next(_numbers)))
    return Identity.objects.get(pk=identity.pk)


def proven(identity, type="yubikey", identifier=None):
    values = {"external_id": str(uuid4()), "identifier": identifier or str(next(_numbers))}
    return possession_prove(caller=through("ss", identity), identity=identity, type=type, **values)


def verified(identity, *arguments):
    factor = proven(identity, *arguments)
    if factor.status == "verified":
        return factor
    return email_verify(caller=through("ss", identity), identity=identity, nonce=factor.nonce)


def vet(factor, by, **changes):
    values = {
        "external_id": factor.external_id,
        "type": factor.type,
        "identifier": factor.identifier,
        "registration_code": factor.registration_code,
        "document_number": "NL1234",
        "identity_verified": True,
    }
    factor_vet(caller=through("ra", by), identity=factor.identity, **values | changes)
    factor.refresh_from_db()
    return factor


def authority_at(institution, role, *, by):
    """A new RA or RAA with a vetted YubiKey, made by the SRAA `by`."""
    identity = vet(verified(identity_at(institution)), by).identity
    identity_accredit(
        caller=through("ra", by),
        identity=identity,
        ra_institution=institution,
        role=role,
        location="Room 1",
        contact_information="Ring the bell",
    )
    return identity


def letters_send():
    while next_letter_send():
        pass
