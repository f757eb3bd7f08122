from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.rules import require
from tenants.access.services.credentials import tokens_revoke
from tenants.access.services.guards import access_locked
from tenants.audit.services import audit_record
from tenants.signin.invitations import invitations_revoke_by


def access_end(*, actor: Actor, subject: Subject) -> None:
    """End all that lets someone in to this tenant now. Their groups stay, for a new sign-in."""
    with access_locked():
        require(actor, Action.ADMIN, actor.tenant)
        Subject.objects.filter(pk=subject.pk).update(signed_out_at=timezone.now())
        subject.sign_in_links.all().delete()
        tokens = tokens_revoke(actor=actor, tokens=subject.tokens.all())
        invitations_revoke_by(actor=actor, subject=subject)
        audit_record(actor=actor, action="subject.access_ended", target=subject, tokens=tokens)
