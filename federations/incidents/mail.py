"""Tells each organisation's security contacts, in one mail."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from entities.models import Entity
from federations.incidents.copies import BATCH_SIZE
from federations.incidents.scopes import Scope
from federations.models import Federation, Registration
from participants.models import Contact, Participant
from participants.selectors import contact_addresses
from tenants.access.actors import Actor
from tenants.batches import batched
from tenants.notices.models import Notice
from tenants.notices.services import notice_compose


def incident_notices(
    actor: Actor,
    scope: Scope,
    registrations: Iterable[Registration],
    *,
    usable_until: dict[Federation, datetime | None],
    reference: str,
    reason: str,
    is_barred: bool,
) -> list[Notice]:
    """Unsaved. Each names only its own organisation's entities, and their federations."""
    federations = {federation.pk: federation for federation in usable_until}
    by_owner: defaultdict[int, list[tuple[Entity, Federation]]] = defaultdict(list)
    for registration in registrations:
        if (entity := registration.entity) and entity.participant_id:
            by_owner[entity.participant_id].append(
                (entity, federations[registration.federation_id])
            )

    def notice(owner: Participant, addresses: Sequence[str]) -> Notice:
        entities, holders = map(dict.fromkeys, zip(*by_owner[owner.pk], strict=True))
        return notice_compose(
            actor,
            "incident",
            about=owner,
            addresses=addresses,
            writers_of=[] if addresses else [owner],
            scope=scope,
            records=list(entities),
            federations=[(federation, usable_until[federation]) for federation in holders],
            reference=reference,
            reason=reason,
            is_barred=is_barred,
        )

    notices = []
    for keys in batched(by_owner, BATCH_SIZE):
        owners = Participant.objects.filter(pk__in=keys).only("uid", "name").order_by("name")
        addresses = contact_addresses(owners, Contact.Role.SECURITY)
        notices += [notice(owner, addresses[owner.pk]) for owner in owners]
    return notices
