"""What a change in a lower package means for the federations."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver

from federations.models import Draft, Federation, FeedComparison, HostedEntity, Import, SamlSettings
from federations.publishing.refresh import resign_queue
from federations.services.federations import federation_follow_tenant
from federations.services.sponsors import sponsors_remain_check
from federations.signals import participants_merging
from participants.models import Participant
from participants.signals import participants_deleting
from tenants.access.actors import Actor
from tenants.keys.models import KeyRing
from tenants.signals import props_replaced, tenant_enabled
from tenants.uploads.sealed_files import file_delete


@receiver(props_replaced)
def props_follow(*, actor: Actor, keys_changed: bool, **_: Any) -> None:
    if federation := Federation.objects.filter(base_url__is_issuer=True).first():
        federation_follow_tenant(actor=actor, federation=federation, keys_changed=keys_changed)


@receiver(tenant_enabled)
def refresh_queue(*, actor: Actor, **_: Any) -> None:
    """Nothing was signed while the tenant was disabled."""
    for federation in Federation.objects.all():
        resign_queue(actor=actor, federation=federation)


@receiver(participants_deleting)
def sponsors_keep(*, participants: Sequence[Participant], **_: Any) -> None:
    sponsors_remain_check(participants)


@receiver(participants_merging)
def drafts_follow(
    *, source: Participant, target: Participant, keeps_people: bool, **_: Any
) -> None:
    """Drafts go where their authors go. Otherwise they are deleted with the organisation."""
    if keeps_people:
        Draft.objects.filter(participant=source).update(participant=target)


@receiver(post_delete, sender=Import)
@receiver(post_delete, sender=FeedComparison)
def upload_delete(*, instance: Import | FeedComparison, **_: Any) -> None:
    """However the record goes: on its own, with its federation, or with its tenant."""
    transaction.on_commit(partial(file_delete, instance.upload_name), robust=True)


@receiver(post_delete, sender=HostedEntity)
@receiver(post_delete, sender=SamlSettings)
def own_keys_destroy(*, instance: HostedEntity | SamlSettings, **_: Any) -> None:
    """However the record goes: on its own, with its entity or federation, or with its tenant."""
    KeyRing._base_manager.filter(pk=instance.key_ring_id).delete()
