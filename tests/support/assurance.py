"""People whose account has a vetted factor, and sessions in which they have just used it."""

from dataclasses import replace

from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret

from participants.vetting.authority import Caller
from participants.vetting.models import Identity, Institution
from participants.vetting.services.identities import own_identity_create
from participants.vetting.services.registering import authenticator_register, own_factor_revoke
from tenants.access.services.required_level import required_level_set
from tenants.access.sessions import session_factor_note
from tests.support.records import system
from tests.support.vetting import console, institution_named, sraa_at, vet


def stepped_up(client, factor):
    """Mark the client's session as having just used this factor."""
    session = client.session
    session_factor_note(session, factor.tenant_id, factor.uid)
    session.save()
    return client


def holding(actor, factor):
    """The actor, as a request has them just after they used the factor."""
    return replace(actor, level=factor.level, vouched_by=factor.uid)


def gate_at(level):
    required_level_set(actor=system(), level=level)


def app_of(actor):
    return TOTP.activate(actor.subject.account, generate_totp_secret()).instance


def registered(actor, authenticator):
    """Its factor in the actor's tenant, awaiting vetting."""
    if not Identity.objects.filter(subject=actor.subject).exists():
        home = Institution.objects.first() or institution_named("home.example", verify_email=False)
        own_identity_create(caller=Caller(actor), institution=home, common_name="Ada")
    caller = Caller.of(actor)
    return authenticator_register(
        caller=caller, identity=caller.identity, authenticator=authenticator
    )


def vetted(actor, authenticator=None):
    """A vetted factor of the actor's: this authenticator, or a new app."""
    factor = registered(actor, authenticator or app_of(actor))
    sraa = Identity.objects.filter(is_sraa=True).first()
    return vet(factor, by=sraa or sraa_at(factor.identity.institution))


def factor_revoke(factor):
    own_factor_revoke(caller=console(), identity=factor.identity, external_id=factor.external_id)
