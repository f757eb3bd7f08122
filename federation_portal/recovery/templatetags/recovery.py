from typing import Any

from django import template
from django.template.context import RequestContext

from federation_portal.recovery.selectors import journal_failure
from tenants.access.sessions import request_actor, request_subject
from tenants.keys.holds import signing_is_held

register = template.Library()


@register.inclusion_tag("admin/recovery/banners.html", takes_context=True)
def recovery_banners(context: RequestContext) -> dict[str, Any]:
    request = context.request
    if request_subject(request) is None:
        return {}
    is_operator = request_actor(request).is_deployment_operator
    return {
        "is_held": signing_is_held(),
        "is_operator": is_operator,
        "journal_failure": journal_failure() if is_operator else "",
    }
