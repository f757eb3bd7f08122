"""Replays what was withdrawn from vetted people."""

from federation_portal.recovery.events import Event
from federation_portal.recovery.replays.base import Replayer, find, one_by_one
from participants.vetting.authority import Caller
from participants.vetting.models import Identity, SecondFactor
from participants.vetting.services.appointing import sraa_retract
from participants.vetting.services.forgetting import identity_forget
from participants.vetting.services.listings import listing_retract
from participants.vetting.services.registering import registrants_factor_revoke


@one_by_one
def factor_revocation_replay(replayer: Replayer, event: Event) -> None:
    identity, factor = find(Identity, event.target), event.details["second_factor_id"]
    if identity and identity.factors.filter(external_id=factor, status__in=SecondFactor.LIVE):
        caller = Caller(replayer.actor)
        registrants_factor_revoke(caller=caller, identity=identity, external_id=factor)


@one_by_one
def retraction_replay(replayer: Replayer, event: Event) -> None:
    if identity := find(Identity, event.target):
        caller = Caller(replayer.actor)
        for each in identity.listings.filter(ra_institution__name=event.details["ra_institution"]):
            listing_retract(caller=caller, identity=identity, ra_institution=each.ra_institution)


@one_by_one
def sraa_retraction_replay(replayer: Replayer, event: Event) -> None:
    if (identity := find(Identity, event.target)) and identity.is_sraa:
        sraa_retract(caller=Caller(replayer.actor), identity=identity)


@one_by_one
def forgetting_replay(replayer: Replayer, event: Event) -> None:
    if identity := find(Identity, event.target):
        identity_forget(caller=Caller(replayer.actor), identity=identity)
