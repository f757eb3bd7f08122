from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from entities.openid.endpoints import (
    COLLECTION,
    EXTENDED_LIST,
    FETCH,
    HISTORICAL_KEYS,
    LIST,
    RESOLVE,
)
from entities.openid.statements import (
    CONFIGURATION_PATH,
)
from federations.endpoints.lookup import requested_federation
from federations.models import Federation, Registration
from federations.saml.keys import saml_keys_of
from federations.saml.selectors import query_url
from federations.selectors import registration_counts, statement_url
from tenants.doors.key_facts import key_summary
from tenants.keys.signing import certificate_of, public_key_set


@require_safe
def tenant_page(request: HttpRequest) -> HttpResponse:
    federations = Federation.objects.select_related("base_url").order_by("name")
    counts = registration_counts(federations)
    listed = [(each, counts[each.pk][Registration.Status.ACTIVE]) for each in federations]
    return render(request, "public/tenant.html", {"federations": listed})


@require_safe
def federation_page(request: HttpRequest, slug: str | None = None) -> HttpResponse:
    federation = requested_federation(request, slug)
    active = federation.registrations.filter(Registration.PUBLISHED)
    example = active.order_by("pk").first()
    in_use = saml_keys_of(federation).filter(Q(signs=True) | Q(is_next=True)).reverse()
    context = {
        "federation": federation,
        "active_count": _published_count(federation),
        "feeds": federation.feeds.exclude(due_at=None).order_by("pk"),
        "query_url": query_url(federation),
        "certificates": [(key, certificate_of(key)) for key in in_use],
        "keys": [key_summary(key) for key in public_key_set(federation.key_ring_id)["keys"]],
        "keys_url": federation.endpoint("/jwks.json"),
        "endpoints": {
            _("Entity configuration"): federation.endpoint(CONFIGURATION_PATH),
            _("Fetch"): federation.endpoint(FETCH.path),
            _("List"): federation.endpoint(LIST.path),
            _("Extended list"): federation.endpoint(EXTENDED_LIST.path),
            _("Resolve"): federation.endpoint(RESOLVE.path),
            _("Entity collection"): federation.endpoint(COLLECTION.path),
            _("Historical keys"): federation.endpoint(HISTORICAL_KEYS.path),
        },
        "example_url": statement_url(example) if example else None,
    }
    return render(request, "public/federation.html", context)


def _published_count(federation: Federation) -> int:
    """In either protocol. Counting the others spares a stranger's visit from reading every row."""
    active = Registration.Status.ACTIVE
    counts = registration_counts(Federation.objects.filter(pk=federation.pk))
    without_statement = federation.registrations.filter(status=active, withdrawn_at__isnull=False)
    return counts[federation.pk][active] - without_statement.filter(saml_id=None).count()
