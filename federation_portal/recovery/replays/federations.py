"""Replays what was withdrawn from federations, and from their own keys."""

from django.core.exceptions import ValidationError

from federation_portal.recovery.events import Event
from federation_portal.recovery.replays.base import Replayer, find, one_by_one
from federations.checks.services import waiver_delete
from federations.incidents.barring import key_bar
from federations.models import Federation, Superior, Upstream, Waiver
from federations.publishing.refresh import resign_queue
from federations.rollovers.selectors import step_of
from federations.rollovers.services import key_compromise, key_retire, rollover_switch
from federations.saml.keys import certificate_retire, certificate_switch, saml_keys_of
from federations.services.domain_evidence import domain_doubt
from federations.services.federations import federation_delete
from federations.services.members import members_remove
from federations.superiors.services import superior_remove
from federations.upstreams.services import upstream_remove
from participants.domains import domains_change
from participants.models import Participant
from participants.services import participants_delete
from tenants.jobs.runner import job_work
from tenants.keys.holds import SigningHeld, signing_is_held
from tenants.keys.models import SigningKey


@one_by_one
def deletion_replay(replayer: Replayer, event: Event) -> None:
    if federation := find(Federation, event.target):
        federation_delete(actor=replayer.actor, federation=federation)


@one_by_one
def compromise_replay(replayer: Replayer, event: Event) -> None:
    federation = find(Federation, event.target)
    key = federation and federation.key_ring.keys.filter(kid=event.details["kid"]).first()
    if federation and key and key.revocation_reason != SigningKey.Reason.COMPROMISED:
        has_successor = federation.key_ring.keys.filter(is_next=True).exists()
        key_compromise(
            actor=replayer.actor, federation=federation, kid=key.kid, reason=event.reason
        )
        if key.signs and not has_successor:
            replayer.note(
                event, "A new key signs now. Whoever pins the federation's keys needs it."
            )


def documents_expire(replayer: Replayer, event: Event) -> None:
    """Its configuration still vouches for the compromised key, so it answers 503 until replaced."""
    if federation := find(Federation, event.target):
        federation.documents.update(expires_at=0, refresh_at=0)


@one_by_one
def retirement_replay(replayer: Replayer, event: Event) -> None:
    if federation := find(Federation, event.target):
        published = federation.key_ring.keys.filter(retired_at=None)
        for key in published.filter(kid=event.details["kid"]):
            if key.signs and published.filter(is_next=True).exists():
                rollover_switch(actor=replayer.actor, federation=federation, early=True)
            _successor_require(key)
            if step_of(federation, key).obstacles:
                _resign(replayer, federation)
            key_retire(actor=replayer.actor, federation=federation, kid=key.kid, early=True)


@one_by_one
def certificate_retirement_replay(replayer: Replayer, event: Event) -> None:
    if federation := find(Federation, event.target):
        published = saml_keys_of(federation).filter(retired_at=None)
        for key in published.filter(kid=event.details["kid"]):
            if key.signs and published.filter(is_next=True).exists():
                certificate_switch(actor=replayer.actor, federation=federation, early=True)
            _successor_require(key)
            certificate_retire(actor=replayer.actor, federation=federation, kid=key.kid, early=True)


def _resign(replayer: Replayer, federation: Federation) -> None:
    """Here and now, since a key is retired only once nothing that it signed is served."""
    if signing_is_held():
        raise SigningHeld
    job_work(resign_queue(actor=replayer.actor, federation=federation, leased=True))


def _successor_require(key: SigningKey) -> None:
    key.refresh_from_db()
    if key.signs:
        raise ValidationError("This key signs in the backup, which lacks its successor.")


@one_by_one
def bar_replay(replayer: Replayer, event: Event) -> None:
    key_bar(actor=replayer.actor, fingerprint=event.target_label, reason=event.reason)


@one_by_one
def membership_end_replay(replayer: Replayer, event: Event) -> None:
    federation, member = find(Federation, event.within), find(Participant, event.target)
    if federation and member:
        members_remove(actor=replayer.actor, owner=federation, records=[member])


@one_by_one
def participant_deletion_replay(replayer: Replayer, event: Event) -> None:
    participant = find(Participant, event.target)
    if participant and participant.entities.exists():
        replayer.note(event, "It has entities in the backup, and stays. Merge or delete it.")
    elif participant:
        participants_delete(actor=replayer.actor, participants=[participant])


@one_by_one
def domain_doubt_replay(replayer: Replayer, event: Event) -> None:
    participant, name = find(Participant, event.target), event.details["domain"]
    if participant and participant.domains.filter(name=name).exclude(verified_at=None).exists():
        domain_doubt(actor=replayer.actor, participant=participant, domain=name)


@one_by_one
def domain_removal_replay(replayer: Replayer, event: Event) -> None:
    if participant := find(Participant, event.target):
        names = [event.details["domain"]]
        domains_change(actor=replayer.actor, participant=participant, remove=names)


@one_by_one
def superior_removal_replay(replayer: Replayer, event: Event) -> None:
    if superior := find(Superior, event.target):
        superior_remove(actor=replayer.actor, superior=superior)


@one_by_one
def upstream_removal_replay(replayer: Replayer, event: Event) -> None:
    if upstream := find(Upstream, event.target):
        upstream_remove(actor=replayer.actor, upstream=upstream)


@one_by_one
def waiver_deletion_replay(replayer: Replayer, event: Event) -> None:
    if waiver := find(Waiver, event.target):
        waiver_delete(actor=replayer.actor, waiver=waiver)
