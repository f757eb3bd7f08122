from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tenants.access.models import Action, Level
from tenants.access.services.required_level import required_level_set
from tenants.access.sessions import request_actor, request_grants


class LevelForm(forms.Form):
    required_level = forms.TypedChoiceField(
        label=_("Level needed"), choices=Level.choices, coerce=int, widget=forms.RadioSelect
    )


def assurance_view(request: HttpRequest) -> HttpResponse:
    actor = request_actor(request)
    request_grants(request).require(Action.ADMIN, actor.tenant)
    sent = request.POST if request.method == "POST" else None
    form = LevelForm(sent, initial={"required_level": actor.tenant.required_level})
    if form.is_valid():
        level = form.cleaned_data["required_level"]
        required_level_set(actor=actor, level=level)
        messages.success(request, gettext("The level needed is now %(level)d.") % {"level": level})
        return redirect("admin:assurance")
    context = {"title": gettext("Level of assurance"), "form": form, "own_level": actor.level}
    return TemplateResponse(
        request, "admin/access/assurance.html", admin.site.each_context(request) | context
    )
