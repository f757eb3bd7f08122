from django import template
from django.template import RequestContext
from django.utils.translation import gettext_lazy as _

from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.pages import navigation
from participants.vetting.services.base import AUDIT_PREFIX
from tenants.audit.models import AuditEntry

register = template.Library()

_EVENTS = {
    "possession_proven": _("Registered"),
    "email_verified": _("Confirmed by mail"),
    "vetted": _("Vetted"),
    "vetted_possession_unknown": _("Vetted, without a desk seeing it used"),
    "bootstrapped": _("Vetted on the command line"),
    "revoked": _("Revoked"),
    "revoked_by_ra": _("Revoked by an authority"),
    "accredited_as_ra": _("Accredited as an RA"),
    "accredited_as_raa": _("Accredited as an RAA"),
    "appointed_as_ra": _("Appointed as an RA"),
    "appointed_as_raa": _("Appointed as an RAA"),
    "retracted_as_ra": _("Role retracted"),
}


@register.simple_tag(takes_context=True)
def desk_sections(context: RequestContext) -> list[navigation.Section]:
    return navigation.desk_sections(context.request)


@register.filter
def type_label(type: str) -> str:
    return str(FACTOR_TYPES[type].label)


@register.filter
def event_label(entry: AuditEntry) -> str:
    return str(_EVENTS.get(entry.action.removeprefix(AUDIT_PREFIX), entry))
