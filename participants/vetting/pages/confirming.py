"""The link in the mail that confirms a factor. Scanners open links, so a GET changes nothing."""

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods

from participants.vetting.authority import Caller
from participants.vetting.models import Identity, SecondFactor
from participants.vetting.places import hint_for, places_for
from participants.vetting.services.registering import email_verify, registration_mail_send
from tenants.access.actors import Actor
from tenants.access.hashing import secret_hash
from tenants.access.models import Route, StepupRole
from tenants.access.sessions import request_actor, request_subject
from tenants.models import current_tenant
from tenants.signin.guards import attempt_count, for_anyone
from tenants.signin.views.entrance import link_is_spent


@for_anyone
@require_http_methods(["GET", "HEAD", "POST"])
def confirm(request: HttpRequest, nonce: str) -> HttpResponse:
    attempt_count(request, "link")
    factors = SecondFactor.objects.select_related("identity__institution")
    factor = factors.filter(nonce_sha256=secret_hash(nonce)).first()
    if factor is None or factor.has_lapsed:
        return _spent(request)
    identity = factor.identity
    if identity.subject_id and not request.user.is_authenticated:
        return redirect_to_login(request.get_full_path(), reverse("account_login"))
    caller = _caller_for(request, identity)
    if request.method != "POST":
        return render(request, "vetting/confirm.html", {"factor": factor})
    try:
        with transaction.atomic():
            factor = email_verify(caller=caller, identity=identity, nonce=nonce)
            registration_mail_send(caller=caller, identity=identity, external_id=factor.external_id)
    except ValidationError:
        return _spent(request)
    if identity.subject_id:
        messages.success(request, gettext("The factor is confirmed."))
        return redirect("vetting:factors")
    places, hint = places_for(identity.institution), hint_for(identity)
    return render(
        request, "vetting/confirmed.html", {"factor": factor, "places": places, "hint": hint}
    )


def _caller_for(request: HttpRequest, identity: Identity) -> Caller:
    if identity.subject_id is None:
        # An application registered them, so they cannot sign in. The link is all that they have.
        portal = Actor.system(current_tenant(), Route.PORTAL)
        return Caller(portal, identity, StepupRole.SELF_SERVICE)
    if request_subject(request) != identity.subject:
        raise PermissionDenied(
            gettext("This link is for another account. Sign out, and open it again.")
        )
    return Caller(request_actor(request, Route.PORTAL), identity)


def _spent(request: HttpRequest) -> HttpResponse:
    remedy = gettext("If the factor is not confirmed yet, revoke it and register it again.")
    return link_is_spent(request, remedy)
