from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.decorators import method_decorator
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.selectors import recipients_readable
from federation_portal.monitoring.services import recipient_delete, recipient_save, recipient_test
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import ServiceModelForm


class RecipientForm(ServiceModelForm):
    webhook_url = forms.CharField(
        label=_("Or a webhook URL"),
        required=False,
        widget=forms.TextInput({"autocomplete": "off", "class": "vTextField"}),
        help_text=_(
            "Stored encrypted and never shown again. Leave it empty to keep the stored one."
        ),
    )

    class Meta:
        model = Recipient
        fields = ["name", "email"]


@admin.register(Recipient)
class RecipientAdmin(ServiceAdmin[Recipient]):
    list_display = ["name", "address", "sent_at", "state"]
    ordering = ["name"]
    form = RecipientForm
    fields = ["name", "email", "webhook_url"]
    change_form_template = "admin/monitoring/recipient.html"
    deletion_effect = _("It gets no further alerts.")

    def readable(self, grants: Grants) -> QuerySet[Recipient]:
        return recipients_readable(grants)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request_grants(request).cover_tenant(Action.ADMIN)

    has_add_permission = has_change_permission = has_delete_permission = has_view_permission

    def history(self, request: HttpRequest, record: Recipient) -> QuerySet[AuditEntry]:
        return history_of(record)

    def overview(self, request: HttpRequest, record: Recipient, /) -> dict[str, Any]:
        return {"has_mail_server": bool(settings.EMAIL_HOST)}

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Recipient:
        return recipient_save(actor=actor, recipient=form.instance, **form.cleaned_data)

    create = update

    def delete(self, request: HttpRequest, actor: Actor, record: Recipient) -> None:
        recipient_delete(actor=actor, recipient=record)

    def get_urls(self) -> list[URLPattern]:
        view: Any = self.admin_site.admin_view(self.test_view)
        return [path("<int:object_id>/test/", view, name="recipient_test"), *super().get_urls()]

    @method_decorator(require_POST)
    def test_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        recipient = self.record_or_404(request, str(object_id))
        if recipient_test(actor=request_actor(request), recipient=recipient).failure:
            messages.error(request, gettext("The test failed."))
        elif not recipient.email:
            messages.success(request, gettext("The webhook has accepted the test."))
        elif settings.EMAIL_HOST:
            messages.success(request, gettext("The mail server has accepted the test."))
        else:
            messages.warning(request, gettext("The test was only written to a file."))
        return redirect(self.saved_url(recipient))

    @admin.display(description=_("address"))
    def address(self, recipient: Recipient) -> str:
        return recipient.email or f"{recipient.webhook_origin}/…"

    @admin.display(description=_("status"))
    def state(self, recipient: Recipient) -> str:
        badge = format_html('<span class="badge failed">{}</span>', gettext("Failing"))
        return badge if recipient.failure else ""
