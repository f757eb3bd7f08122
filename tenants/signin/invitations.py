"""Invitations by mail. The inviter never sees the secret, so only the mailbox's owner gains."""

from datetime import timedelta

from django.contrib.auth.hashers import make_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.hashing import secret_hash, secret_new
from tenants.access.models import Account, Action, Group, Privilege, Route, Subject
from tenants.access.privileges import privileges_of
from tenants.access.rules import is_allowed, require
from tenants.access.selectors import group_named
from tenants.access.services.members import member_add
from tenants.access.services.subjects import person_ensure
from tenants.audit.services import audit_record
from tenants.doors.json_text import is_storable
from tenants.jobs.models import Job
from tenants.jobs.runner import Advance, job_work
from tenants.jobs.services import job_create
from tenants.models import current_tenant
from tenants.signin.accounts import password_store
from tenants.signin.models import Invitation
from tenants.signin.providers import identity_link
from tenants.signin.selectors import account_is_in_use, invitations_unanswered
from tenants.validation import blaming, mail_address_read
from tenants.web.mail import mail_send

INVITATION_LIFETIME = timedelta(days=7)
MAIL_JOB = "invitation_mail"
BULK_MAIL_JOB = "invitation_mail.bulk"


@transaction.atomic
def invitation_create(
    *, actor: Actor, email: str, group_name: str, in_bulk: bool = False
) -> Invitation:
    """`in_bulk` leaves the mail to a worker, so that an import does not wait for hundreds."""
    group = _group_to_join(actor, group_name)
    with blaming("email"):
        email = mail_address_read(email)
    invitation = Invitation(
        **actor.attribution,
        email=email,
        group_name=group.name,
        expires_at=timezone.now() + INVITATION_LIFETIME,
    )
    invitation.save()
    _mail_queue(actor, invitation, at_once=not in_bulk)
    return invitation


@transaction.atomic
def invitation_resend(*, actor: Actor, invitation: Invitation) -> None:
    """Mail a new link in place of the old one, on this actor's authority."""
    _group_to_join(actor, invitation.group_name)
    expires_at = timezone.now() + INVITATION_LIFETIME
    _unanswered_update(
        invitation, **actor.attribution, sha256="", sent_at=None, expires_at=expires_at
    )
    _mail_queue(actor, invitation)


@transaction.atomic
def invitation_revoke(*, actor: Actor, invitation: Invitation) -> None:
    is_own = actor.subject is not None and actor.subject.pk == invitation.subject_id
    if not is_own and not is_allowed(actor, Action.ADMIN, actor.tenant):
        _group_to_join(actor, invitation.group_name)
    _unanswered_update(invitation, revoked_at=timezone.now())
    audit_record(actor=actor, action="invitation.revoked", target=invitation)


@transaction.atomic
def invitations_revoke_by(*, actor: Actor, subject: Subject) -> int:
    """Revoke the open invitations that a subject sent, and return how many there were."""
    require(actor, Action.ADMIN, actor.tenant)
    invitations = list(invitations_unanswered().filter(subject=subject).select_for_update())
    for invitation in invitations:
        invitation_revoke(actor=actor, invitation=invitation)
    return len(invitations)


@transaction.atomic
def invitation_accept(*, invitation: Invitation, account: Account) -> Subject:
    """Add the account to the group, for a caller that holds the secret and knows the account."""
    if account.email != invitation.email:
        raise PermissionDenied("This invitation is for another address.")
    tenant = current_tenant()
    _unanswered_update(invitation, accepted_at=timezone.now())
    subject = person_ensure(actor=Actor.system(tenant, Route.PORTAL), email=account.email)
    if not subject.is_active:
        raise ValidationError("Your access here was ended. An administrator must restore it first.")
    try:
        inviter = Actor.behind(invitation, tenant)
        group = _group_to_join(inviter, invitation.group_name)
        member_add(actor=inviter, group=group, member=subject)
    except (PermissionDenied, Subject.DoesNotExist):
        raise ValidationError(
            "Whoever invited you may no longer add people to the group. Ask for a new invitation."
        ) from None
    invitee = Actor(tenant, Route.PORTAL, subject)
    audit_record(actor=invitee, action="invitation.accepted", target=invitation, within=subject)
    return subject


@transaction.atomic
def invitation_accept_with_password(*, invitation: Invitation, password: str) -> Account:
    account = _account_create(invitation)
    invitation_accept(invitation=invitation, account=account)
    password_store(account=account, password=password, action="password.set")
    return account


@transaction.atomic
def invitation_accept_with_identity(*, invitation: Invitation, issuer: str, sub: str) -> Account:
    """The account gets no password, so the mailbox stays the only key to it outside this tenant."""
    account = _account_create(invitation)
    subject = invitation_accept(invitation=invitation, account=account)
    identity_link(actor=Actor(current_tenant(), Route.PORTAL, subject), issuer=issuer, sub=sub)
    return account


def invitation_mail_step(actor: Actor, job: Job) -> Advance:
    """Each attempt makes a new secret, since none is kept to send again."""
    unsent = invitations_unanswered().filter(uid=job.arguments["invitation"], sent_at=None)
    secret = secret_new()
    invitation = unsent.first()
    if invitation and unsent.update(sha256=secret_hash(secret)):
        mail_send(
            to=invitation.email,
            subject=f"An invitation to {actor.tenant.name}",
            template="signin/mail/invitation.txt",
            invitation=invitation,
            link=actor.tenant.url(f"/accounts/invitation/{secret}/"),
        )
        unsent.filter(sha256=secret_hash(secret)).update(sent_at=timezone.now())
    return Advance(done=1)


def _mail_queue(actor: Actor, invitation: Invitation, *, at_once: bool = True) -> None:
    """Send once the change has committed. If that fails, a worker tries again."""
    job = job_create(
        actor=actor,
        kind=MAIL_JOB if at_once else BULK_MAIL_JOB,
        title="Mail an invitation",
        arguments={"invitation": invitation.uid},
        total=1,
        leased=at_once,
    )

    def send() -> None:
        # The transaction may outlast the tenant's scope.
        with scope(tenant=actor.tenant):
            job_work(job)

    if at_once:
        transaction.on_commit(send, robust=True)
    audit_record(actor=actor, action="invitation.sent", target=invitation)


def _group_to_join(actor: Actor, name: str) -> Group:
    group = group_named(name) if is_storable(name) else None
    if group is None:
        raise ValidationError({"group_name": "There is no such group."})
    privileges_of(actor).require(Privilege.UPDATER, group)
    return group


def _unanswered_update(invitation: Invitation, **values: object) -> None:
    """Of two answers at once, only one finds the row."""
    if not invitations_unanswered().filter(pk=invitation.pk).update(**values):
        raise ValidationError("This invitation has been accepted or revoked.")


def _account_create(invitation: Invitation) -> Account:
    """An invitation gives no credential to an account that is in use."""
    account, _ = Account.objects.select_for_update().get_or_create(
        email=invitation.email, defaults={"password": make_password(None)}
    )
    if account_is_in_use(account):
        raise ValidationError("This address has an account. Sign in to accept.")
    return account
