"""What an invitation is for, in words for someone who has never heard of its group."""

from dataclasses import dataclass

from django.utils.translation import gettext, gettext_noop

from tenants.access.models import Action
from tenants.access.names import is_protected
from tenants.access.resources import role_of
from tenants.access.selectors import group_named
from tenants.models import current_tenant
from tenants.signin.models import Invitation

_SENTENCES = {
    Action.ADMIN: gettext_noop("You are invited to be an administrator of the %(kind)s %(name)s."),
    Action.WRITE: gettext_noop("You are invited to look after the %(kind)s %(name)s."),
    Action.READ: gettext_noop("You are invited to view the %(kind)s %(name)s."),
}


@dataclass(frozen=True)
class Offer:
    name: str
    sentence: str


def offer_of(invitation: Invitation) -> Offer:
    if role := role_of(invitation.group_name):
        action, record = role
        words = {"kind": record._meta.verbose_name, "name": record}
        return Offer(str(record), gettext(_SENTENCES[action]) % words)
    if is_protected(invitation.group_name):
        return Offer(current_tenant().name, gettext("What you were invited to has been deleted."))
    group = group_named(invitation.group_name)
    name = (group and group.display_name) or invitation.group_name
    return Offer(name, gettext("You are invited to join the group %(name)s.") % {"name": name})
