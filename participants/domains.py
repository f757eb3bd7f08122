"""The DNS domains that an organisation says are its own. Two may name the same one."""

import re
from collections.abc import Mapping, Sequence

import idna
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.models import Domain, Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.doors.errors import BadInput
from tenants.inserts import records_insert
from tenants.validation import blaming

MAX_DOMAINS = 1000

_LABEL = r"(?!-)[a-z0-9_-]{1,63}(?<!-)"
_DOMAIN = re.compile(rf"(?=.{{1,253}}\Z)({_LABEL}\.)+(?![0-9]+\Z){_LABEL}")


def domain_read(text: str) -> str:
    """In lower case, and an international name in its xn-- form."""
    name = text.strip().lower().removesuffix(".")
    try:
        name = name if name.isascii() else idna.encode(name, uts46=True).decode()
    except UnicodeError:
        name = ""
    if not _DOMAIN.fullmatch(name):
        raise BadInput(
            gettext("A domain is a bare name such as example.org, with no https:// or path.")
        )
    return name


@transaction.atomic
def domains_change(
    *, actor: Actor, participant: Participant, add: Sequence[str] = (), remove: Sequence[str] = ()
) -> None:
    require(actor, Action.WRITE, participant)
    with blaming("domains"):
        wanted = dict.fromkeys(map(domain_read, add))
    Participant.objects.select_for_update(no_key=True).filter(pk=participant.pk).exists()
    present = set(participant.domains.values_list("name", flat=True))
    added = [name for name in wanted if name not in present]
    removed = sorted(present & set(remove) - wanted.keys())
    if len(present) + len(added) - len(removed) > MAX_DOMAINS:
        message = gettext("An organisation has up to %(limit)s domains.")
        raise ValidationError({"domains": message % {"limit": f"{MAX_DOMAINS:,}"}})
    if added or removed:
        participant.domains.filter(name__in=removed).delete()
        Domain.objects.bulk_create(Domain(participant=participant, name=name) for name in added)
        details = {"added": added, "removed": removed}
        audit_record(
            actor=actor, action="participant.domains_changed", target=participant, **details
        )


def domains_add(actor: Actor, names: Mapping[Participant, Sequence[str]]) -> None:
    """Store checked, new domains for an import, in its transaction."""
    records_insert(
        [Domain(participant=owner, name=name) for owner in names for name in names[owner]]
    )
    audit_store(
        audit_entry(actor=actor, action="participant.domains_changed", target=owner, added=added)
        for owner, added in names.items()
    )
