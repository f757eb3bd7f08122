from django.db.models import Q
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject, Token
from tenants.access.rules import require
from tenants.access.services.credentials import tokens_revoke
from tenants.access.services.guards import access_locked
from tenants.audit.services import audit_record
from tenants.signin.invitations import invitations_revoke_by
from tenants.signin.models import HandOver


def access_end(*, actor: Actor, subject: Subject) -> None:
    """End all that lets someone in to this tenant now. Their groups stay, for a new sign-in."""
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        Subject.objects.filter(pk=subject.pk).update(signed_out_at=timezone.now())
        subject.sign_in_links.all().delete()
        HandOver.objects.filter(account=subject.account_id).delete()
        # They saw the secret of each token that they made, whoever it was for.
        known = Token.objects.filter(Q(subject=subject) | Q(created_by=subject))
        tokens = tokens_revoke(actor=actor, tokens=known)
        invitations_revoke_by(actor=actor, subject=subject)
        audit_record(actor=actor, action="subject.access_ended", target=subject, tokens=tokens)
