from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tenants.access.actors import Actor
from tenants.access.levels import factor_levels
from tenants.access.models import Action, Level, StepupRole, Token
from tenants.access.selectors import subjects_readable
from tenants.access.services.credentials import MAX_TOKEN_DAYS, token_create, tokens_revoke
from tenants.access.services.subjects import service_ensure
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.web.admin import ScopedAdmin, admin_form
from tenants.web.forms import ServiceForm


class TokenForm(ServiceForm, forms.Form):
    fields_by_error_key = {"name": "service", "subject": "service"}

    purpose = forms.CharField(widget=forms.TextInput({"class": "vTextField"}))
    service = forms.CharField(
        required=False,
        help_text="The service that it is for, which is created if need be and has the rights of "
        "its groups. Leave it empty for a token with your own rights.",
    )
    stepup_role = forms.ChoiceField(
        label=_("Stepup role"),
        required=False,
        choices=[("", _("None")), *((role, role) for role in StepupRole.values)],
        help_text=_(
            "For an application of the Stepup API, which sends the service's name and the token "
            "by HTTP Basic."
        ),
    )
    days = forms.IntegerField(
        label="Expires after",
        required=False,
        initial=90,
        min_value=1,
        max_value=MAX_TOKEN_DAYS,
        help_text="In days. Leave it empty for never.",
    )

    @transaction.atomic
    def secret(self, actor: Actor) -> str:
        name = self.cleaned_data.pop("service", "")
        subject: Any = service_ensure(actor=actor, name=name) if name else actor.subject
        return token_create(actor=actor, subject=subject, **self.cleaned_data)


@admin.register(Token)
class TokenAdmin(ScopedAdmin[Token]):
    list_display = [
        "token",
        "subject",
        "state",
        "present_level",
        "created_at",
        "expires_at",
        "last_used_at",
    ]
    list_display_links = None
    list_select_related = ["subject"]
    search_fields = ["purpose", "subject__name"]
    ordering = ["-pk"]
    fields = ["purpose", "created_at", "expires_at", "last_used_at", "revoked_at"]
    actions = ["revoke"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        holders = subjects_readable(request_grants(request), request_subject(request))
        return Token.objects.filter(subject__in=holders)

    def records_complete(self, tokens: Sequence[Token]) -> None:
        vouched = [token for token in tokens if token.level > Level.NONE]
        counting = factor_levels({token.vouched_by for token in vouched})
        for token in vouched:
            vars(token)["has_lost_level"] = token.vouched_by not in counting

    def has_view_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return True

    def has_add_permission(self, request: HttpRequest) -> bool:
        return True

    def add_view(
        self, request: HttpRequest, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        form, secret = TokenForm(request.POST or None), None
        if not request_grants(request).cover_tenant(Action.ADMIN):
            del form.fields["service"], form.fields["stepup_role"]
        try:
            secret = form.secret(request_actor(request)) if form.is_valid() else None
        except ValidationError as refusal:
            form.refusal_show(refusal)
        # In this response only: a redirect would have to park the secret in a cookie or a session.
        template = "admin/access/token_add.html"
        return self.page(
            request, template, title="Add token", adminform=admin_form(form), secret=secret
        )

    @admin.action(description="Revoke selected tokens")
    def revoke(self, request: HttpRequest, tokens: QuerySet[Token]) -> None:
        count = tokens_revoke(actor=request_actor(request), tokens=tokens)
        messages.success(request, f"Tokens revoked: {count}.")

    def token(self, token: Token) -> str:
        about = f"{token}, Stepup role {token.stepup_role}" if token.stepup_role else token
        return format_html('{}<span class="subline">{}</span>', token.purpose, about)

    @admin.display(description=_("level"))
    def present_level(self, token: Token) -> str:
        if token.vouched_by == Token.DEPLOYMENT:
            return gettext("Command line")
        if vars(token).get("has_lost_level"):
            return format_html('1<span class="subline">{}</span>', gettext("Factor revoked"))
        return str(token.level)

    def state(self, token: Token) -> str:
        style, word = (
            ("revoked", "Revoked")
            if token.revoked_at
            else ("suspended", "Expired")
            if token.has_expired
            else ("active", "Active")
        )
        return format_html('<span class="badge {}">{}</span>', style, word)
