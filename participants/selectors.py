from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from email.utils import parseaddr

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils import timezone

from participants.models import CONFIRMATION_INTERVAL, Participant, ParticipantContact, Person
from tenants.validation import mail_address_read


def contact_addresses(participants: Iterable[Participant], *roles: str) -> dict[int, list[str]]:
    """Those that mail can be sent to, by the organisation's primary key."""
    contacts = ParticipantContact.objects.filter(participant__in=[*participants], role__in=roles)
    addresses: dict[int, list[str]] = defaultdict(list)
    for key, text in contacts.values_list("participant", "email"):
        with suppress(ValidationError):
            addresses[key].append(mail_address_read(parseaddr(text.removeprefix("mailto:"))[1]))
    return addresses


def confirmation_overdue() -> Q:
    """Organisations that have not confirmed their details for a year."""
    last_good = timezone.now() - CONFIRMATION_INTERVAL
    return Q(confirmed_at__lte=last_good) | Q(confirmed_at=None, created_at__lte=last_good)


def persons_by_role(participant: Participant) -> dict[str, list[Person]]:
    """Every role, with its contacts in their order."""
    persons: dict[str, list[Person]] = {role: [] for role in ParticipantContact.Role.values}
    for contact in participant.contact_persons.order_by("pk"):
        persons[contact.role].append(contact.person)
    return persons
