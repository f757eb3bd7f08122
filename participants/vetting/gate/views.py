"""The step-up page: it asks for a vetted factor, and leads back to what needed it."""

from typing import Any

from allauth.account.adapter import get_adapter
from allauth.mfa.models import Authenticator
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.utils.translation import gettext

from participants.vetting.gate.forms import CodeForm, PasskeyForm
from participants.vetting.gate.pausing import RESUME_FIELD, destination_of, paused_form_find
from participants.vetting.gate.selectors import factors_that_count
from tenants.access.models import Level
from tenants.access.sessions import request_actor
from tenants.signin.logins import landing_url


def step_up(request: HttpRequest) -> HttpResponse:
    """Before a page that needs the level."""
    level = {"2": Level.CODE, "3": Level.KEY}.get(request.GET.get("level", "2"))
    if level is None:
        raise BadRequest("The level is 2 or 3.")
    destination = request.GET.get("next", "")
    if not get_adapter().is_safe_url(destination):
        destination = landing_url(request)
    if request_actor(request).level >= level:
        return HttpResponseRedirect(destination)
    return _ask(request, level) or HttpResponseRedirect(destination)


def step_up_form(request: HttpRequest, uid: str) -> HttpResponse:
    """For a form that the gate has stopped. Only a POST here sends it on."""
    actor, paused = request_actor(request), paused_form_find(request, uid)
    if paused is None:
        return render(request, "gate/gone.html", {"onward": landing_url(request)}, status=404)
    destination = destination_of(paused)
    if "discard" in request.POST:
        paused.delete()
        messages.info(request, gettext("Nothing was changed."))
        return redirect(landing_url(request))

    level = Level(paused.level)
    context = {"paused": paused, "destination": destination, "resume_field": RESUME_FIELD}
    if actor.level < level:
        page = _ask(request, level, **context)
    else:
        page = None if request.method == "POST" else render(request, "gate/ready.html", context)
    return page or HttpResponseRedirect(destination, preserve_request=True)


def _ask(request: HttpRequest, level: Level, **context: Any) -> HttpResponse | None:
    """The page, or None once a factor of this level has answered it."""
    factors = factors_that_count(request_actor(request).subject).select_related(
        "authenticator__user"
    )
    fitting: list[Any] = [factor.authenticator for factor in factors if factor.level >= level]
    passkeys = [each for each in fitting if each.type == Authenticator.Type.WEBAUTHN]
    apps = [each for each in fitting if each.type == Authenticator.Type.TOTP]

    def sent(field: str) -> Any:
        return request.POST if field in request.POST else None

    passkey_form = PasskeyForm(sent("credential"), passkeys) if passkeys else None
    code_form = CodeForm(sent("code"), apps[0]) if apps else None
    for form in (passkey_form, code_form):
        if form and form.is_valid():
            form.save()
            return None
    context |= {
        "level": level.value,
        "passkey_form": passkey_form,
        "challenge": passkey_form.challenge() if passkey_form else None,
        "code_form": code_form,
    }
    return render(request, "gate/step_up.html", context)
