import io
from collections.abc import Sequence
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.html import format_html

from federations.admin.import_forms import ReadingForm, UploadForm
from federations.bulk import services
from federations.bulk.kinds import IMPORTERS
from federations.bulk.results import (
    SELECTIONS,
    WARNED,
    RowResults,
    counts_of,
    has_written,
    is_saml,
    refused_table,
    template_table,
)
from federations.bulk.selectors import imports_readable, may_run
from federations.models import Federation, Import
from federations.services.admission_plan import Result
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.uploads.sealed_files import file_opened
from tenants.validation import refusal_text
from tenants.web.admin import ScopedAdmin, admin_form
from tenants.web.spreadsheets import FORMATS, Rows, TooLargeForWorkbook, spreadsheet_response

# Before writing, and after.
_LABELS = {
    Result.CREATED: ("to create", "created"),
    Result.UPDATED: ("to update", "updated"),
    Result.UNCHANGED: ("unchanged", "unchanged"),
    Result.REFUSED: ("refused", "refused"),
    WARNED: ("with a warning", "with a warning"),
}
_PAGE = "admin:federations_import_change"


@admin.register(Import)
class ImportAdmin(ScopedAdmin[Import]):
    list_display = ["file_name", "kind", "federation", "state", "rows", "started_by", "created_at"]
    search_fields = ["file_name"]
    ordering = ["-pk"]

    def readable(self, grants: Grants) -> QuerySet[Import]:
        return imports_readable(grants)

    def has_view_permission(self, request: HttpRequest, obj: Import | None = None) -> bool:
        return request_grants(request).cover_tenant(Action.READ) or self.has_add_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        grants = request_grants(request)
        return grants.cover_tenant(Action.WRITE) or bool(grants.uids(Action.WRITE, Federation))

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path(
                "template/<kind>.<file_format>", guard(self.template_view), name="import_template"
            ),
            path(
                "<object_id>/refused.<file_format>", guard(self.refused_view), name="import_refused"
            ),
            path("<object_id>/original.xml", guard(self.original_view), name="import_original"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        sent = (request.POST, request.FILES) if request.method == "POST" else ()
        initial = {
            name: request.GET[name]
            for name in ("kind", "federation", "migrate")
            if name in request.GET
        }
        form = UploadForm(*sent, grants=request_grants(request), initial=initial)
        if form.is_valid():
            try:
                record = services.import_create(actor=request_actor(request), **form.cleaned_data)
            except ValidationError as refusal:
                form.refusal_show(refusal)
            except StepUpRequired:
                raise
            except PermissionDenied as refusal:
                form.add_error("kind", str(refusal))
            else:
                return redirect(_PAGE, record.pk)
        kinds = [(kind, label, IMPORTERS[kind].columns) for kind, label in Import.Kind.choices]
        template = "admin/federations/import_upload.html"
        return self.page(
            request, template, title="Import a file", adminform=admin_form(form), kinds=kinds
        )

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        record, control = self.record_or_404(request, object_id), request.POST.get("control")
        form = ReadingForm(request.POST if "with_options" in request.POST else None, record=record)
        try:
            if control and (response := self._control(request, record, control, form)):
                return response
        except ValidationError as refusal:
            messages.error(request, refusal_text(refusal))
        may_control = may_run(request_grants(request), record)
        return self.page(
            request,
            "admin/federations/import.html",
            title=record.file_name,
            record=record,
            job=record.job,
            is_live=record.is_at_work and not record.job.is_stopped,
            may_control=may_control,
            has_original=is_saml(record),
            adminform=admin_form(form) if may_control and services.may_revise(record) else None,
            **_results(record, request),
        )

    def _control(
        self, request: HttpRequest, record: Import, control: str, form: ReadingForm
    ) -> HttpResponse | None:
        about: dict[str, Any] = {"actor": request_actor(request), "record": record}
        match control:
            case "revise" if form.is_valid():
                services.import_revise(**about, **form.options())
            case "start" if form.is_bound and form.has_changed():
                raise ValidationError("You have changed the options. Preview again, then import.")
            case "start":
                services.import_start(**about, preview=request.POST.get("preview", ""))
            case "cancel":
                services.import_cancel(**about)
            case "resume":
                services.import_resume(**about)
            case "discard":
                services.import_delete(**about)
                messages.success(request, f"The import of {record} was discarded.")
                return redirect("admin:federations_import_changelist")
            case _:
                return None
        return redirect(_PAGE, record.pk)

    def template_view(self, request: HttpRequest, kind: str, file_format: str) -> HttpResponseBase:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if kind not in IMPORTERS:
            raise Http404
        return _download(kind, file_format, *template_table(kind))

    def original_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        record = self.record_or_404(request, object_id)
        if not is_saml(record):
            return redirect(_PAGE, record.pk)
        with file_opened(record.upload_name) as file:
            original = io.BytesIO(file.read())
        return FileResponse(original, as_attachment=True, filename="original.xml")

    def refused_view(
        self, request: HttpRequest, object_id: str, file_format: str
    ) -> HttpResponseBase:
        record = self.record_or_404(request, object_id)
        try:
            return _download("refused", file_format, *refused_table(record))
        except TooLargeForWorkbook as refusal:
            messages.error(request, str(refusal))
            return redirect(_PAGE, record.pk)

    @admin.display(description="status")
    def state(self, record: Import) -> str:
        return format_html('<span class="badge {}">{}</span>', record.status, record.status.title())

    @admin.display(ordering="row_count")
    def rows(self, record: Import) -> str:
        return f"{record.row_count:,}"

    def started_by(self, record: Import) -> str:
        return record.job.actor_name


def _results(record: Import, request: HttpRequest) -> dict[str, Any]:
    counts, is_written = counts_of(record), has_written(record)
    shown = request.GET.get("result")
    if shown not in SELECTIONS:
        urgent_first = (Result.REFUSED, WARNED, Result.UPDATED, Result.CREATED, Result.UNCHANGED)
        shown = next((name for name in urgent_first if counts[name]), Result.REFUSED)
    rows: Any = [] if record.is_at_work and not record.job.is_stopped else RowResults(record, shown)
    return {
        "counts": counts,
        "is_written": is_written,
        "tabs": [(name, counts[name], labels[is_written]) for name, labels in _LABELS.items()],
        "shown": shown,
        "results": Paginator(rows, 50).get_page(request.GET.get("p")),
        "changing": counts[Result.CREATED] + counts[Result.UPDATED],
    }


def _download(name: str, file_format: str, headings: Sequence[str], rows: Rows) -> HttpResponseBase:
    if file_format not in FORMATS:
        raise Http404
    return spreadsheet_response(name=name, format=file_format, headings=headings, rows=rows)
