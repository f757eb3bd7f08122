"""Invitations by mail. The inviter never sees the secret, so only the mailbox's owner gains."""

from datetime import timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.hashing import secret_hash, secret_new
from tenants.access.models import Account, Action, Group, Privilege, Route, Subject
from tenants.access.privileges import privileges_of
from tenants.access.rules import is_allowed, require
from tenants.access.selectors import group_named
from tenants.access.services.guards import access_locked
from tenants.access.services.members import member_join
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_record
from tenants.doors.json_text import is_storable
from tenants.jobs.kinds import Advance
from tenants.jobs.models import Job
from tenants.jobs.runner import job_work
from tenants.jobs.services import job_create
from tenants.models import current_tenant
from tenants.signin.accounts import account_claim, password_store, subject_admit
from tenants.signin.models import Invitation
from tenants.signin.offers import offer_of
from tenants.signin.providers import identity_link
from tenants.signin.selectors import invitations_unanswered
from tenants.signin.signals import invitation_accepted
from tenants.validation import blaming, mail_address_read
from tenants.web.mail import mail_send

INVITATION_LIFETIME = timedelta(days=7)
# For those who do not run the tenant: anyone who applies to join can invite colleagues.
MAX_INVITATIONS_A_DAY = 100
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
    gate_require(actor)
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
    gate_require(actor)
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
        raise PermissionDenied(gettext("This invitation is for another address."))
    tenant = current_tenant()
    _unanswered_update(invitation, accepted_at=timezone.now())
    subject = subject_admit(account)
    try:
        inviter = Actor.behind(invitation, tenant)
        # The inviter passed the gate when they sent it.
        with access_locked():
            member_join(inviter, _group_to_join(inviter, invitation.group_name), subject)
    except (PermissionDenied, Subject.DoesNotExist):
        raise ValidationError(
            gettext("Whoever invited you may no longer do so. Ask for a new invitation.")
        ) from None
    invitee = Actor(tenant, Route.PORTAL, subject)
    audit_record(actor=invitee, action="invitation.accepted", target=invitation, within=subject)
    invitation_accepted.send(Invitation, actor=invitee, invitation=invitation)
    return subject


@transaction.atomic
def invitation_accept_with_password(*, invitation: Invitation, password: str) -> Account:
    account = account_claim(invitation.email)
    invitation_accept(invitation=invitation, account=account)
    password_store(account=account, password=password, action="password.set")
    return account


@transaction.atomic
def invitation_accept_with_identity(*, invitation: Invitation, issuer: str, sub: str) -> Account:
    """The account gets no password, so the mailbox stays the only key to it outside this tenant."""
    account = account_claim(invitation.email)
    subject = invitation_accept(invitation=invitation, account=account)
    identity_link(actor=Actor(current_tenant(), Route.PORTAL, subject), issuer=issuer, sub=sub)
    return account


def invitation_mail_step(actor: Actor, job: Job) -> Advance:
    """Each attempt makes a new secret, since none is kept to send again."""
    unsent = invitations_unanswered().filter(uid=job.arguments["invitation"], sent_at=None)
    secret = secret_new()
    invitation = unsent.first()
    if invitation and unsent.update(sha256=secret_hash(secret)):
        offer = offer_of(invitation)
        mail_send(
            to=invitation.email,
            subject=gettext("An invitation to %(name)s") % {"name": offer.name},
            template="signin/mail/invitation.txt",
            invitation=invitation,
            offer=offer,
            link=actor.tenant.url(f"/accounts/invitation/{secret}/"),
        )
        unsent.filter(sha256=secret_hash(secret)).update(sent_at=timezone.now())
    return Advance(done=1)


def _mail_queue(actor: Actor, invitation: Invitation, *, at_once: bool = True) -> None:
    """Send once the change has committed. If that fails, a worker tries again."""
    if at_once:
        _allowance_check(actor)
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


def _allowance_check(actor: Actor) -> None:
    if is_allowed(actor, Action.WRITE, actor.tenant):
        return
    since = timezone.now() - timedelta(days=1)
    sent = AuditEntry.objects.filter(subject=actor.subject, action="invitation.sent", at__gt=since)
    if sent.count() >= MAX_INVITATIONS_A_DAY:
        message = gettext("You have sent %(count)d invitations within a day. Try again tomorrow.")
        raise ValidationError(message % {"count": MAX_INVITATIONS_A_DAY})


def _group_to_join(actor: Actor, name: str) -> Group:
    group = group_named(name) if is_storable(name) else None
    if group is None:
        raise ValidationError({"group_name": gettext("There is no such group.")})
    privileges_of(actor).require(Privilege.UPDATER, group)
    return group


def _unanswered_update(invitation: Invitation, **values: object) -> None:
    """Of two answers at once, only one finds the row."""
    if not invitations_unanswered().filter(pk=invitation.pk).update(**values):
        raise ValidationError(gettext("This invitation has been accepted or revoked."))
