from django.contrib import admin

from tenants.jobs.models import Job
from tenants.web.admin import ScopedAdmin


@admin.register(Job)
class JobAdmin(ScopedAdmin[Job]):
    list_display = ["title", "status", "progress", "started_by", "created_at", "ended_at"]
    list_select_related = ["subject", "acting_subject"]
    search_fields = ["title"]
    ordering = ["-pk"]
    fields = [
        "status",
        "progress",
        "started_by",
        "created_at",
        "ended_at",
        "failures",
        "last_error",
    ]

    def progress(self, job: Job) -> str:
        return f"{job.done:,} of {job.total:,}"

    def started_by(self, job: Job) -> str:
        return job.actor_name
