"""Admits a new organisation in one step: its names, agreement, domains and first people."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation
from federations.selectors.duplicates import likely_duplicates
from federations.services.domain_evidence import domain_vouch
from federations.services.members import member_admit
from participants.contacts import contacts_replace
from participants.domains import domain_read, domains_change
from participants.models import Participant
from participants.services import participant_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.resources import role_group_name
from tenants.access.rules import require
from tenants.doors.errors import BadInput
from tenants.signin.invitations import invitation_create
from tenants.validation import UNCONFIRMED, blaming, mail_address_read

MAX_ADMINISTRATORS = 10
# Each name is compared with those of all organisations.
MAX_NAMES_COMPARED = 5


def participant_admit(
    *,
    actor: Actor,
    federation: Federation,
    name: str,
    legal_names: Sequence[str] = (),
    url: str = "",
    agreement_url: str = "",
    agreed_on: date | None = None,
    domains: Mapping[str, str] | None = None,
    contacts: Mapping[str, str] | None = None,
    administrators: Sequence[str] = (),
    distinct_from: Collection[str] = (),
) -> tuple[Participant, ChangeRequest | None]:
    """All or nothing. Returns it, and its request if that waits for a second person.

    `domains` has the evidence for each, or "" for a mere claim, and `contacts` an address for
    each role. `distinct_from` has the ids of the likely duplicates that someone has ruled out.
    """
    require(actor, Action.WRITE, actor.tenant)
    domains, addresses = domains or {}, _addresses_read(administrators)
    _duplicates_refuse(duplicates_of(name, legal_names, domains), distinct_from)
    with federation_locked(federation):
        participant = participant_create(
            actor=actor, name=name, legal_names=list(legal_names), url=url
        )
        request = member_admit(
            actor=actor,
            federation=federation,
            participant=participant,
            agreement_url=agreement_url,
            agreed_on=agreed_on,
        )
        domains_change(actor=actor, participant=participant, add=list(domains))
        with blaming("domains"):
            for domain, evidence in domains.items():
                if evidence.strip():
                    domain_vouch(
                        actor=actor, participant=participant, domain=domain, evidence=evidence
                    )
        persons = {role: [{"email": address}] for role, address in (contacts or {}).items()}
        contacts_replace(actor=actor, owner=participant, persons=persons)
        group_name = role_group_name(Action.ADMIN, participant)
        for address in addresses:
            invitation_create(actor=actor, email=address, group_name=group_name)
    return participant, request


def duplicates_of(
    name: str, legal_names: Sequence[str], domains: Iterable[str]
) -> list[Participant]:
    """Among all of the tenant's organisations, so only for someone who may read them."""
    names = dict.fromkeys([name, *(line.partition(":")[2].strip() for line in legal_names)])
    known = []
    for domain in domains:
        with suppress(BadInput):
            known.append(domain_read(domain))
    found = {
        duplicate
        for each in list(filter(None, names))[:MAX_NAMES_COMPARED]
        for duplicate in likely_duplicates(Participant.objects.all(), name=each, domains=known)
    }
    return sorted(found, key=str)


def _duplicates_refuse(duplicates: Sequence[Participant], distinct_from: Collection[str]) -> None:
    if unseen := [f"{each} ({each.uid})" for each in duplicates if each.uid not in distinct_from]:
        message = gettext("It may be the same as %(names)s.") % {"names": ", ".join(unseen)}
        raise ValidationError({"distinct_from": ValidationError(message, code=UNCONFIRMED)})


def _addresses_read(administrators: Sequence[str]) -> list[str]:
    with blaming("administrators"):
        addresses = [mail_address_read(each) for each in administrators]
        if len(addresses) > MAX_ADMINISTRATORS:
            message = gettext("Invite up to %(count)d people.") % {"count": MAX_ADMINISTRATORS}
            raise ValidationError(message)
        if len(set(addresses)) < len(addresses):
            raise ValidationError(gettext("Give each administrator an address of their own."))
    return addresses
