from typing import Any

from django.contrib import admin, messages
from django.contrib.humanize.templatetags.humanize import intcomma
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.dateparse import parse_datetime
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from tenants.access.sessions import request_actor, request_grants
from tenants.jobs.models import Job
from tenants.jobs.selectors import ended_in_the_last_week, jobs_readable, may_control
from tenants.jobs.services import job_cancel, job_resume
from tenants.validation import refusal_text
from tenants.web.admin import ScopedAdmin, choice_filter

_CONTROLS = {"cancel": job_cancel, "resume": job_resume}


class EndedFilter(admin.SimpleListFilter):
    title = _("ended")
    parameter_name = "ended"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("week", _("In the last 7 days"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Job]) -> QuerySet[Job]:
        return queryset.filter(ended_in_the_last_week()) if self.value() else queryset


@admin.register(Job)
class JobAdmin(ScopedAdmin[Job]):
    list_display = [
        "title",
        "state",
        "progress",
        "failures",
        "started_by",
        "created_at",
        "ended_at",
    ]
    list_filter = [choice_filter("status", Job.Status), EndedFilter]
    search_fields = ["title"]
    ordering = ["-pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return jobs_readable(request_actor(request), request_grants(request)).order_by("-pk")

    def has_view_permission(self, request: HttpRequest, obj: Job | None = None) -> bool:
        return bool(request_grants(request).actions)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        job, actor = self.record_or_404(request, object_id), request_actor(request)
        if control := _CONTROLS.get(request.POST.get("control", "")):
            try:
                control(actor=actor, job=job)
            except ValidationError as refusal:
                messages.error(request, refusal_text(refusal))
            return redirect(request.path)
        return self.page(
            request,
            "admin/job.html",
            title=job.title,
            job=job,
            setbacks=[each | {"at": parse_datetime(each["at"])} for each in reversed(job.setbacks)],
            may_control=may_control(actor, request_grants(request), job),
        )

    @admin.display(description=_("status"), ordering="status")
    def state(self, job: Job) -> str:
        return format_html('<span class="badge {}">{}</span>', job.status, job.get_status_display())

    @admin.display(description=_("progress"))
    def progress(self, job: Job) -> str:
        counts = {"done": intcomma(job.done), "total": intcomma(job.total)}
        return _("%(done)s of %(total)s") % counts

    @admin.display(description=_("started by"))
    def started_by(self, job: Job) -> str:
        return job.actor_name
