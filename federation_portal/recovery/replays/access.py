"""Replays what was withdrawn from tenants, people and services."""

from dataclasses import replace
from functools import cache

from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password

from federation_portal.recovery.events import Event
from federation_portal.recovery.replays.base import Replayer, find, find_any, one_by_one, uids_in
from tenants.access.hashing import secret_new
from tenants.access.models import Account, Action, Group, Privilege, Subject, Token
from tenants.access.resources import resource_find
from tenants.access.services.credentials import tokens_revoke
from tenants.access.services.groups import node_delete, node_update
from tenants.access.services.members import member_remove, privilege_revoke
from tenants.access.services.permissions import permission_revoke
from tenants.access.services.subjects import operator_appoint, subject_delete, subject_update
from tenants.audit.services import audit_record
from tenants.jobs.models import Job
from tenants.jobs.services import job_stop
from tenants.registry.services import tenant_delete, tenant_enabled_set
from tenants.signin.accounts import factors_reset
from tenants.signin.invitations import invitation_revoke
from tenants.signin.models import IdentityProvider, Invitation, ProviderIdentity
from tenants.signin.providers import identities_unlink, provider_save
from tenants.signin.selectors import invitations_unanswered


@one_by_one
def tenant_disabling_replay(replayer: Replayer, event: Event) -> None:
    tenant_enabled_set(by=replayer.actor.route, tenant=replayer.actor.tenant, enabled=False)


@one_by_one
def tenant_deletion_replay(replayer: Replayer, event: Event) -> None:
    tenant_delete(by=replayer.actor.route, tenant=replayer.actor.tenant)


@one_by_one
def job_cancellation_replay(replayer: Replayer, event: Event) -> None:
    if (job := find(Job, event.target)) and not job.ended_at:
        job_stop(replayer.actor, job)


@one_by_one
def token_revocation_replay(replayer: Replayer, event: Event) -> None:
    tokens = Token.objects.filter(uid__in=uids_in(Token, [event.target]))
    tokens_revoke(actor=replayer.actor, tokens=tokens)


@one_by_one
def invitation_revocation_replay(replayer: Replayer, event: Event) -> None:
    for invitation in invitations_unanswered().filter(uid__in=uids_in(Invitation, [event.target])):
        invitation_revoke(actor=replayer.actor, invitation=invitation)


@one_by_one
def member_removal_replay(replayer: Replayer, event: Event) -> None:
    if (group := find(Group, event.within)) and (member := find_any(event.target)):
        member_remove(actor=replayer.actor, group=group, member=member)


@one_by_one
def permission_revocation_replay(replayer: Replayer, event: Event) -> None:
    group, action = find(Group, event.target), Action(event.details["may"])
    if group and (record := resource_find(event.within)):
        permission_revoke(actor=replayer.actor, group=group, action=action, record=record)


@one_by_one
def privilege_revocation_replay(replayer: Replayer, event: Event) -> None:
    privilege = Privilege(event.details["privilege"])
    if (target := find_any(event.within)) and (holder := find_any(event.target)):
        privilege_revoke(actor=replayer.actor, privilege=privilege, target=target, holder=holder)


@one_by_one
def node_disabling_replay(replayer: Replayer, event: Event) -> None:
    if node := find_any(event.target):
        node_update(actor=replayer.actor, node=node, is_active=False)


@one_by_one
def node_deletion_replay(replayer: Replayer, event: Event) -> None:
    if node := find_any(event.target):
        node_delete(actor=replayer.actor, node=node, recursive=True)


@one_by_one
def subject_disabling_replay(replayer: Replayer, event: Event) -> None:
    if subject := find(Subject, event.target):
        subject_update(actor=replayer.actor, subject=subject, is_active=False)


@one_by_one
def subject_deletion_replay(replayer: Replayer, event: Event) -> None:
    if subject := find(Subject, event.target):
        subject_delete(actor=replayer.actor, subject=subject)


@one_by_one
def dismissal_replay(replayer: Replayer, event: Event) -> None:
    if (subject := find(Subject, event.target)) and subject.account:
        operator_appoint(actor=replayer.actor, subject=subject, appointed=False)
    elif (account := find(Account, event.details.get("account", ""))) and account.is_operator:
        # They were dismissed in a tenant that they joined after the backup.
        account.is_operator = False
        account.save(update_fields=["is_operator"])
        audit_record(actor=replayer.actor, action=event.action, target=account, **event.details)


@one_by_one
def password_change_replay(replayer: Replayer, event: Event) -> None:
    """The journal holds no password, so the old one gives way to one that nobody knows."""
    subject = find(Subject, event.target)
    account = subject and subject.account
    if subject and account and account.has_usable_password() and account.password != _unknown():
        account.password = _unknown()
        account.save(update_fields=["password"])
        audit_record(actor=replayer.actor, action="password.voided", target=subject)
        replayer.note(event, "The old password does not work, and they must reset it.")


@cache
def _unknown() -> str:
    return make_password(secret_new())


@one_by_one
def factor_removal_replay(replayer: Replayer, event: Event) -> None:
    if (subject := find(Subject, event.target)) and subject.account:
        kind, added_at = event.details["kind"], event.details["added_at"]
        factors = Authenticator.objects.filter(user=subject.account, type=kind, created_at=added_at)
        if factors.delete()[0]:
            audit_record(actor=replayer.actor, action=event.action, target=subject, **event.details)
            replayer.note(event, "Any factor that they added instead is not in the backup.")


@one_by_one
def codes_replacement_replay(replayer: Replayer, event: Event) -> None:
    if (subject := find(Subject, event.target)) and subject.account:
        kind = Authenticator.Type.RECOVERY_CODES
        for codes in Authenticator.objects.filter(user=subject.account, type=kind):
            which = {"kind": codes.type, "added_at": codes.created_at.isoformat()}
            codes.delete()
            audit_record(actor=replayer.actor, action="factor.removed", target=subject, **which)
            replayer.note(event, "They have no recovery codes, and must make new ones.")


@one_by_one
def factors_reset_replay(replayer: Replayer, event: Event) -> None:
    if (subject := find(Subject, event.target)) and subject.account:
        factors_reset(actor=replayer.actor, account=subject.account)


@one_by_one
def provider_disabling_replay(replayer: Replayer, event: Event) -> None:
    if provider := find(IdentityProvider, event.target):
        provider_save(actor=replayer.actor, provider=provider, is_enabled=False)


@one_by_one
def provider_replacement_replay(replayer: Replayer, event: Event) -> None:
    if (provider := find(IdentityProvider, event.target)) and provider.is_enabled:
        provider_save(actor=replayer.actor, provider=provider, is_enabled=False)
        replayer.note(event, "The backup has its former issuer, so it is switched off.")


@one_by_one
def provider_relinking_replay(replayer: Replayer, event: Event) -> None:
    """A new link took the place of any that they had at this issuer."""
    links = ProviderIdentity.objects.filter(issuer=event.details["issuer"])
    if (subject := find(Subject, event.target)) and links.filter(subject=subject).exists():
        identities_unlink(actor=replace(replayer.actor, subject=subject))
        replayer.note(event, "Their former link is gone, and they must link again.")


@one_by_one
def provider_unlinking_replay(replayer: Replayer, event: Event) -> None:
    if subject := find(Subject, event.target):
        identities_unlink(actor=replace(replayer.actor, subject=subject))
