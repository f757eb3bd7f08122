"""ModelAdmins that obey the portal's access rules, and write only through its services."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, TypeVar

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME, AdminForm
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import flatten_fieldsets, unquote
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.db.models import Exists, Model, OuterRef, QuerySet, TextChoices, TextField
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.text import capfirst, slugify
from django.utils.translation import gettext
from django.views.decorators.http import require_GET
from django_stubs_ext import StrOrPromise

from tenants.access.actors import Actor
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action
from tenants.access.resources import ROLE_NAMES, role_group_name
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of, subjects_name
from tenants.batches import batched
from tenants.fields import ExtensionsField, LineListField
from tenants.models import PublicRecord
from tenants.validation import refusal_text
from tenants.web.exports import BATCH_SIZE, Export, columns_export
from tenants.web.forms import PRIMARY_KEY, JsonObjectField, LinesField
from tenants.web.long_lists import (
    LongChangeList,
    LongListPaginator,
    has_identifier,
    seeks_whole_identifier,
)
from tenants.web.spreadsheets import (
    FORMATS,
    TooLargeForWorkbook,
    spreadsheet_response,
    xlsx_length_check,
)
from tenants.web.widgets import text_area

ModelT = TypeVar("ModelT", bound=Model)
RecordT = TypeVar("RecordT", bound=PublicRecord)

MAX_SEARCH_WORDS = 10
MAX_SEARCH_LENGTH = 2000


class ScopedAdmin(admin.ModelAdmin[ModelT]):
    """Shows what the viewer's grants allow, exports its list, and changes nothing."""

    list_per_page = 50
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    change_form_template = "admin/readonly_form.html"
    # The indexed ones among `search_fields` that hold an entity's identifier.
    identifier_fields: Sequence[str] = ()

    def readable(self, grants: Grants) -> QuerySet[ModelT]:
        records = self.model._default_manager
        return records.all() if grants.cover_tenant(Action.READ) else records.none()

    def records_complete(self, records: Sequence[ModelT], /) -> None:
        """Give a page of the list, or a batch of its export, what the columns need besides."""

    def export(self, request: HttpRequest, format: str) -> Export:
        return columns_export(self, request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[ModelT]:
        return self.readable(request_grants(request)).order_by(*self.get_ordering(request))

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: ModelT | None = None) -> bool:
        # Whatever `obj` is, it came from `get_queryset`.
        return request_grants(request).cover_tenant(Action.READ)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: ModelT | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: ModelT | None = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Only the filters on show. Django's default takes any lookup on any column."""
        return any(getattr(each, "parameter_name", None) == lookup for each in self.list_filter)

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[ModelT], search_term: str
    ) -> tuple[QuerySet[ModelT], bool]:
        words = search_term[:MAX_SEARCH_LENGTH].split()[:MAX_SEARCH_WORDS]
        text = " ".join(words)
        if self.identifier_fields and seeks_whole_identifier(self.model, text):
            vars(request)["seeks_whole_identifier"] = True  # The page says so.
            return queryset.filter(has_identifier(text, *self.identifier_fields)), False
        return super().get_search_results(request, queryset, text)

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[LongChangeList]:
        return LongChangeList

    def get_paginator(
        self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **kwargs: Any
    ) -> LongListPaginator:
        # A list names its page in the first way, and a field that autocompletes in the second.
        page = request.GET.get("p", request.GET.get("page", ""))
        number = int(page) if PRIMARY_KEY.fullmatch(page) else 1
        return LongListPaginator(queryset, per_page, page_number=number)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not all(map(PRIMARY_KEY.fullmatch, request.POST.getlist(ACTION_CHECKBOX_NAME))):
            raise BadRequest("The selection is not a list of records.")
        title = capfirst(self.opts.verbose_name_plural)
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        self.records_complete(list(changelist.result_list))
        return changelist

    def get_urls(self) -> list[URLPattern]:
        view: Any = self.admin_site.admin_view(self.export_view)
        stem = f"{self.opts.app_label}_{self.opts.model_name}_export"
        exports = [path(f"export.{f}", view, {"format": f}, f"{stem}_{f}") for f in FORMATS]
        return [*exports, *super().get_urls()]

    @method_decorator(require_GET)
    def export_view(self, request: HttpRequest, format: str) -> HttpResponseBase:
        """All that the list has for the same query, in the same order."""
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        try:
            changelist = self.get_changelist_instance(request)
        except IncorrectLookupParameters:
            raise BadRequest("The list has no such filter or page.") from None
        export = self.export(request, format)
        try:
            if format == "xlsx":
                xlsx_length_check(changelist.queryset.count())
            return spreadsheet_response(
                name=f"{slugify(str(self.opts.verbose_name_plural))}-{timezone.localdate()}",
                format=format,
                headings=export.headings,
                rows=self._exported_rows(export, changelist.queryset),
            )
        except TooLargeForWorkbook as refusal:
            messages.error(request, str(refusal))
            list_url = reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
            return redirect(list_url + changelist.get_query_string())

    def _exported_rows(self, export: Export, records: QuerySet[ModelT]) -> Iterator[Sequence[str]]:
        for batch in batched(records.iterator(BATCH_SIZE), BATCH_SIZE):
            self.records_complete(batch)
            yield from export.rows_of(batch)

    def record_or_404(self, request: HttpRequest, object_id: str) -> ModelT:
        record = self.get_object(request, unquote(object_id))
        if record is None:
            raise Http404(f"There is no such {self.opts.verbose_name}.")
        return record

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        """A page in the admin's frame."""
        request.current_app = self.admin_site.name
        frame = {**self.admin_site.each_context(request), "opts": self.opts}
        return TemplateResponse(request, template, frame | context)

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        raise PermissionDenied(gettext("These records have no history."))


class ServiceAdmin(ScopedAdmin[RecordT]):
    """Hands a valid `ServiceForm` to a service, and shows the audit log as the history."""

    add_form: type[forms.ModelForm[Any]]
    add_fieldsets: Any = None
    # The fields of a new record that a link may fill in.
    prefillable: tuple[str, ...] = ()
    # What the page that confirms a deletion says.
    deletion_effect: StrOrPromise = ""
    change_form_template = "admin/record_form.html"
    formfield_overrides = {
        ExtensionsField: {"form_class": JsonObjectField, "widget": text_area(3, "code")},
        LineListField: {"form_class": LinesField, "widget": text_area(2)},
        TextField: {"widget": text_area(3)},
    }

    def create(self, request: HttpRequest, actor: Actor, form: Any) -> RecordT:
        raise PermissionDenied

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> RecordT:
        raise PermissionDenied

    def overview(self, request: HttpRequest, record: RecordT, /) -> dict[str, Any]:
        """Context for what the record's page shows above its form."""
        return {}

    def delete(self, request: HttpRequest, actor: Actor, record: RecordT) -> None:
        raise PermissionDenied

    def history(self, request: HttpRequest, record: RecordT) -> QuerySet[AuditEntry]:
        request_grants(request).require(Action.READ, record)
        return history_of(record)

    def saved_url(self, record: RecordT) -> str:
        """The record's page, with what is now published and any warnings, rather than the list."""
        return reverse(
            f"admin:{self.opts.app_label}_{self.opts.model_name}_change", args=[record.pk]
        )

    def has_view_permission(self, request: HttpRequest, obj: RecordT | None = None) -> bool:
        return bool(request_grants(request).actions)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request_grants(request).cover_tenant(Action.WRITE)

    def has_change_permission(self, request: HttpRequest, obj: RecordT | None = None) -> bool:
        grants = request_grants(request)
        return grants.allow(Action.WRITE, obj) if obj else grants.hold_anywhere(Action.WRITE)

    def get_fieldsets(self, request: HttpRequest, obj: RecordT | None = None) -> Any:
        if obj is None and self.add_fieldsets:
            return self.add_fieldsets
        fieldsets = super().get_fieldsets(request, obj)
        if obj is None or self.has_change_permission(request, obj):
            return fieldsets
        # Without a form, only the model's own fields have a value to show.
        columns = {field.name for field in self.opts.fields}
        shown = [
            (title, {"fields": [f for f in part["fields"] if f in columns]})
            for title, part in fieldsets
        ]
        return [(title, part) for title, part in shown if part["fields"]]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {name: request.GET[name] for name in self.prefillable if name in request.GET}

    def get_form(
        self, request: HttpRequest, obj: RecordT | None = None, change: bool = False, **kwargs: Any
    ) -> Any:
        if obj is None and self.add_fieldsets:
            kwargs["form"] = self.add_form
        form: Any = super().get_form(request, obj, change, **kwargs)
        # Django builds this class anew for each request.
        form.grants = request_grants(request)
        form.refusal = vars(request).get("_refusal")
        return form

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: Any = None,
    ) -> HttpResponse:
        # Not in Django's transaction, which would hold SQLite's lock while a service fetches.
        view = self._changeform_view  # type: ignore[attr-defined]
        try:
            response: HttpResponse = view(request, object_id, form_url, extra_context)
        except ValidationError as refusal:
            vars(request)["_refusal"] = refusal
            response = view(request, object_id, form_url, extra_context)
        return response

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := context["original"]:
            context |= self.overview(request, record) | {"title": str(record), "subtitle": None}
        context["show_save_and_continue"] = False  # Saving stays on the page anyway.
        return super().render_change_form(request, context, *args, **kwargs)

    def response_post_save_add(self, request: HttpRequest, obj: RecordT) -> Any:
        return redirect(self.saved_url(obj))

    response_post_save_change = response_post_save_add

    def _create_formsets(self, request: HttpRequest, obj: RecordT, change: bool) -> Any:
        formsets, inlines = super()._create_formsets(request, obj, change)  # type: ignore[misc]
        if request.method == "POST":
            # A request that has no word about some rows leaves them as they are.
            sent = [f"{each.prefix}-TOTAL_FORMS" in request.POST for each in formsets]
            formsets, inlines = list(compress(formsets, sent)), list(compress(inlines, sent))
        # Django saves the form before it looks at the rows, but one transaction needs both.
        vars(request)["_formsets"] = formsets
        return formsets, inlines

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> RecordT:
        form.formsets = vars(request)["_formsets"]
        if not forms.all_valid(form.formsets):
            return form.instance  # type: ignore[no-any-return]
        save = self.update if change else self.create
        try:
            return save(request, request_actor(request), form)
        except StepUpRequired:
            raise
        except PermissionDenied as refusal:
            # They may use this form, so show it again with what they typed.
            raise ValidationError(str(refusal)) from None

    def save_model(self, *args: Any, **kwargs: Any) -> None:
        """The service has saved the record and written the audit log."""

    save_related = log_addition = log_change = save_model  # type: ignore[assignment]

    def construct_change_message(self, *args: Any, **kwargs: Any) -> list[Any]:
        return []

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        record = self.record_or_404(request, object_id)
        entries = self.history(request, record)
        return self.entries_page(request, record, entries, title=gettext("History"))

    def delete_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        record, refusal = self.record_or_404(request, object_id), ""
        if not self.has_delete_permission(request, record):
            raise PermissionDenied
        if request.method == "POST":
            try:
                self.delete(request, request_actor(request), record)
            except ValidationError as error:
                refusal = refusal_text(error)
            else:
                names = {"kind": self.opts.verbose_name, "record": record}
                messages.success(request, gettext("The %(kind)s %(record)s was deleted.") % names)
                return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
        return self.confirmation_page(
            request, record, verb=gettext("Delete"), effect=self.deletion_effect, refusal=refusal
        )

    def confirmation_page(
        self, request: HttpRequest, record: RecordT, *, verb: StrOrPromise, **context: StrOrPromise
    ) -> HttpResponse:
        return self.page(request, "admin/confirmation.html", title=verb, original=record, **context)

    def entries_page(
        self, request: HttpRequest, record: RecordT, entries: QuerySet[AuditEntry], *, title: str
    ) -> HttpResponse:
        paginator = self.get_paginator(request, entries, self.list_per_page)
        if paginator.has_more:
            # From the newest back, a page soon fills. The indexes would have them all sorted.
            among = Exists(entries.filter(pk=OuterRef("pk")))
            newest = AuditEntry.objects.filter(among).select_related("subject", "acting_subject")
            paginator.object_list = newest.order_by("-pk")
        page = paginator.get_page(request.GET.get("p"))
        subjects_name(list(page))
        return self.page(request, "admin/history.html", title=title, original=record, entries=page)


def choice_filter(field: str, choices: type[TextChoices]) -> type[admin.SimpleListFilter]:
    class ChoiceFilter(admin.SimpleListFilter):
        title = parameter_name = field

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
            return choices.choices

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            return queryset.filter(**{field: self.value()}) if self.value() else queryset

    return ChoiceFilter


def other_fields(names: Iterable[str], *fieldsets: Any) -> list[str]:
    """Those that the fieldsets lack, so that a model's new field is editable unasked."""
    return [name for name in names if name not in flatten_fieldsets(fieldsets)]


def role_links(request: HttpRequest, record: PublicRecord) -> dict[str, Any]:
    """Context for admin/includes/roles.html, which only the record's administrators see."""
    if not request_grants(request).allow(Action.ADMIN, record):
        return {}
    groups = [(role, role_group_name(action, record)) for action, role in ROLE_NAMES.items()]
    return {"role_groups": groups, "resource": record.resource}


def admin_form(form: forms.BaseForm) -> AdminForm:
    """A plain form, laid out as the admin's own."""
    return AdminForm(form, [(None, {"fields": list(form.fields)})], {})  # type: ignore[arg-type]
