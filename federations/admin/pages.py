"""What the pages about one record share: their route, their form, and choosing an organisation."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.list_filters import FederationFilter
from federations.models import ChangeRequest, Federation
from federations.selectors import federations_granted
from federations.services.status import MAX_REASON_LENGTH
from participants.models import Domain, Participant
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action
from tenants.access.sessions import request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.validation import MAX_NAME_LENGTH
from tenants.web.admin import RecordT, ScopedAdmin, ServiceAdmin
from tenants.web.forms import PRIMARY_KEY, JsonObjectField, ServiceForm
from tenants.web.widgets import text_area

# How many records a preview or a search names.
MAX_SHOWN = 25

FormT = TypeVar("FormT", bound="PageForm")


def record_route(
    admin: ScopedAdmin[Any], route: str, page: Callable[..., HttpResponseBase], name: str
) -> URLPattern:
    """`page` takes the admin, the request, the record and the route's own parameters."""

    def view(request: HttpRequest, object_id: str, **parameters: Any) -> Any:
        return page(admin, request, admin.record_or_404(request, object_id), **parameters)

    return path(f"<object_id>/{route}", admin.admin_site.admin_view(view), name=name)


def posted(request: HttpRequest) -> Any:
    """What to bind a form to. A form of unticked boxes sends nothing, but is sent."""
    return request.POST if request.method == "POST" else None


def number_posted(request: HttpRequest, name: str) -> int:
    """The number that a button sends back."""
    number: int = forms.IntegerField(min_value=0, max_value=10**9).clean(request.POST.get(name))
    return number


def selection_posted(request: HttpRequest) -> list[tuple[str, str]]:
    """A list's selection, for its action to find again when a further form is sent."""
    names = ("action", "select_across", "_selected_action")
    return [(name, value) for name in names for value in request.POST.getlist(name)]


def day_input() -> forms.DateInput:
    return forms.DateInput({"type": "date"}, format="%Y-%m-%d")


def line_input() -> forms.TextInput:
    return forms.TextInput({"class": "vTextField"})


def reason_field(help_text: Any, *, required: bool = True) -> forms.CharField:
    return forms.CharField(
        label=_("Reason"),
        required=required,
        max_length=MAX_REASON_LENGTH,
        widget=text_area(2),
        help_text=help_text,
    )


class PageForm(ServiceForm, forms.Form):
    # What the service returned, once `submit` has succeeded.
    outcome: Any = None

    def submit(self, service: Callable[..., Any], **arguments: Any) -> bool:
        """Call the service with these and the form's values. The form shows its refusal."""
        if not self.is_valid():
            return False
        try:
            self.outcome = service(**arguments, **self.values())
        except ValidationError as refusal:
            self.refusal = refusal
        except StepUpRequired:
            raise
        except PermissionDenied as refusal:
            self.refusal = ValidationError(str(refusal))
        else:
            return True
        self.full_clean()
        return False

    def values(self) -> dict[str, Any]:
        return self.cleaned_data

    @property
    def layout(self) -> Any:
        """As the admin's own forms. Hidden fields are the template's to place."""
        return [(None, {"fields": [field.name for field in self.visible_fields()]})]


class PreviewedForm(PageForm):
    """Sends back the token of the preview that stood above it."""

    preview = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, data: Any, *, token: str, **options: Any) -> None:
        super().__init__(data, **options)
        self.initial["preview"] = self.token = token

    def token_renew(self) -> None:
        """Before it is shown again, under the preview as that is now."""
        if self.is_bound:
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["preview"] = self.token  # type: ignore[index]


def form_context(form: PageForm) -> dict[str, Any]:
    """For admin/federations/operation.html."""
    form.is_valid()
    if isinstance(form, PreviewedForm):
        form.token_renew()
    return {"form": form, "adminform": AdminForm(form, form.layout, {})}  # type: ignore[arg-type]


def organisation_chosen(
    request: HttpRequest, parameter: str, among: QuerySet[Participant]
) -> Participant | None:
    key = request.GET.get(parameter, "")
    return among.filter(pk=key).first() if PRIMARY_KEY.fullmatch(key) else None


def organisation_search(request: HttpRequest, among: QuerySet[Participant]) -> dict[str, Any]:
    """For admin/federations/organisation_choice.html, which needs no script."""
    words = request.GET.get("q", "").strip()[:MAX_NAME_LENGTH]
    owners = Domain.objects.filter(name=words.lower()).values("participant")
    found = among.filter(Q(name__icontains=words) | Q(pk__in=owners)).order_by("name")
    shown = list(found[: MAX_SHOWN + 1])
    return {"words": words, "found": shown[:MAX_SHOWN], "has_more": len(shown) > MAX_SHOWN}


def form_page(
    admin: ScopedAdmin[Any], request: HttpRequest, form: PageForm, *, verb: Any, **context: Any
) -> HttpResponse:
    """A page that is one form. It takes `title`, `original`, `back_url` and `explanation`."""
    template = context.pop("template", "admin/federations/form_page.html")
    return admin.page(
        request, template, verb=verb, **{"title": verb} | context, **form_context(form)
    )


def json_field(label: Any, help_text: Any = "", *, rows: int = 6) -> JsonObjectField:
    widget = text_area(rows, "code")
    return JsonObjectField(label=label, help_text=help_text, required=False, widget=widget)


def federation_field() -> forms.ModelChoiceField[Federation]:
    """The form sets its choices."""
    return forms.ModelChoiceField(Federation._base_manager.none(), label=_("Federation"))


def waiting_redirect(request: HttpRequest, change_request: ChangeRequest) -> HttpResponse:
    messages.info(request, gettext("Four eyes are on, so this waits for a second person."))
    return redirect("admin:federations_changerequest_change", change_request.pk)


class FederationPartAdmin(ServiceAdmin[RecordT]):
    """For records of one federation, whose pages are their own and not a model form."""

    list_filter = [FederationFilter]
    ordering = ["-pk"]

    def has_view_permission(self, request: HttpRequest, obj: RecordT | None = None) -> bool:
        return obj is not None or federations_granted(request_grants(request), Action.READ).exists()

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.writable(request).exists()

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return obj is not None and request_grants(request).allow(Action.WRITE, obj.federation)

    has_delete_permission = has_change_permission

    def change_require(self, request: HttpRequest, record: RecordT) -> None:
        if not self.has_change_permission(request, record):
            raise PermissionDenied

    def history(self, request: HttpRequest, record: Any) -> QuerySet[AuditEntry]:
        request_grants(request).require(Action.READ, record.federation)
        return history_of(record)

    def writable(self, request: HttpRequest) -> QuerySet[Federation]:
        return federations_granted(request_grants(request), Action.WRITE).order_by("name")

    def new_form(self, request: HttpRequest, shape: type[FormT], **initial: Any) -> FormT:
        """For the page that adds a record to a federation, which a link may name."""
        if not self.has_add_permission(request):
            raise PermissionDenied
        writable = self.writable(request)
        named = writable.filter(slug=request.GET.get("federation", "")).first()
        only = writable.first() if writable.count() == 1 else None
        form = shape(posted(request), initial={"federation": named or only, **initial})
        form.choices_set("federation", writable)
        return form
