from datetime import timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.jobs.models import Job


def jobs_readable(actor: Actor, grants: Grants) -> QuerySet[Job]:
    """All to a reader of the tenant, and to others their own."""
    jobs = Job.objects.select_related("subject", "acting_subject").defer("arguments")
    return jobs if grants.cover_tenant(Action.READ) else jobs.filter(subject=actor.subject)


def ended_in_the_last_week() -> Q:
    return Q(ended_at__gt=timezone.now() - timedelta(weeks=1))


def may_control(actor: Actor, grants: Grants, job: Job) -> bool:
    is_own = actor.subject is not None and actor.subject.pk == job.subject_id
    return is_own or grants.cover_tenant(Action.WRITE)
