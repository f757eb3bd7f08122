from django import template
from django.template import RequestContext

from participants.vetting.events import AUDIT_PREFIX, EVENT_LABELS
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.pages import navigation
from tenants.audit.models import AuditEntry

register = template.Library()


@register.simple_tag(takes_context=True)
def desk_sections(context: RequestContext) -> list[navigation.Section]:
    return navigation.desk_sections(context.request)


@register.filter
def type_label(type: str) -> str:
    return str(FACTOR_TYPES[type].label)


@register.filter
def event_label(entry: AuditEntry) -> str:
    return str(EVENT_LABELS.get(entry.action.removeprefix(AUDIT_PREFIX), entry))
