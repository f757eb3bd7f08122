from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from tenants.jobs.models import Job
from tenants.jobs.selectors import jobs_readable
from tenants.jobs.services import job_cancel, job_resume
from tenants.web.api import PortalViewSet, refusals

JOB_EXAMPLE = {
    "id": "e07d2b6f48a3c5d1e2f09c41",
    "url": "https://portal.example/api/v1/jobs/e07d2b6f48a3c5d1e2f09c41/",
    "kind": "federation.resign",
    "title": "Sign the statements of Research anew",
    "status": "running",
    "done": 1500,
    "total": 9200,
    "failures": 0,
    "setbacks": [],
    "due_at": "2026-11-02T09:30:31Z",
    "created_at": "2026-11-02T09:30:00Z",
    "ended_at": None,
}


class SetbackSerializer(serializers.Serializer[Any]):
    at = serializers.CharField()
    done = serializers.IntegerField()
    error = serializers.CharField()


class JobSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    url = serializers.CharField()
    kind = serializers.CharField()
    title = serializers.CharField()
    status = serializers.ChoiceField(Job.Status.choices)
    done = serializers.IntegerField()
    total = serializers.IntegerField()
    failures = serializers.IntegerField()
    setbacks = SetbackSerializer(many=True, help_text="The latest failures and lost workers.")
    due_at = serializers.DateTimeField(allow_null=True, help_text="When a worker may next take it.")
    created_at = serializers.DateTimeField()
    ended_at = serializers.DateTimeField(allow_null=True)


class JobFilters(FilterSet):  # type: ignore[misc]
    status = ChoiceFilter(choices=Job.Status.choices)
    kind = CharFilter()

    class Meta:
        model = Job
        fields: list[str] = []


def _operation(summary: str, *statuses: int) -> Any:
    return extend_schema(
        summary=summary,
        request=None,
        responses={200: JobSerializer, **refusals(400, 404, *statuses)},
        examples=[OpenApiExample("Under way", JOB_EXAMPLE)],
    )


@extend_schema(tags=["Jobs"])
@extend_schema_view(
    list=_operation("List the tenant's jobs, or your own"),
    retrieve=_operation("Poll a job"),
    cancel=_operation("Stop a job after its current batch", 403, 409),
    resume=_operation("Go on with a cancelled or failed job, as yourself", 403, 409),
)
class JobViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, PortalViewSet):
    queryset = Job._base_manager.none()
    serializer_class = JobSerializer
    filterset_class = JobFilters

    def get_queryset(self) -> QuerySet[Job]:
        return jobs_readable(self.actor, self.grants)

    @action(["POST"], detail=True)
    def cancel(self, request: Request, id: str) -> Response:
        return self._control(job_cancel)

    @action(["POST"], detail=True)
    def resume(self, request: Request, id: str) -> Response:
        return self._control(job_resume)

    def _control(self, service: Callable[..., None]) -> Response:
        service(actor=self.actor, job=self.get_object())
        return Response(self.get_serializer(self.get_object()).data)
