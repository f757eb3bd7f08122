"""The lists behind the overview's figures."""

from urllib.parse import urlencode

from django.urls import reverse

from federations.models import Federation


def list_url(model: str, **filters: object) -> str:
    """`model` is as in the admin's URL names, such as jobs_job."""
    url = reverse(f"admin:{model}_changelist")
    return f"{url}?{urlencode(filters)}" if filters else url


def registrations_url(federation: Federation, **filters: object) -> str:
    return list_url("federations_registration", federation=federation.slug, **filters)


def failing_url(federation: Federation) -> str:
    return list_url("entities_entity", federation=federation.slug, finding="failing")


def statements_url(federation: Federation) -> str:
    """Those that expire first, first."""
    return registrations_url(federation, statement_expires="any")


def last_signed_url(federation: Federation) -> str:
    """The admin orders by a column's position, and this is that of "signed"."""
    return registrations_url(federation, statement_expires="any", o=-4)


def configuration_url(federation: Federation) -> str:
    return reverse("admin:federation_configuration", args=[federation.pk])


def failed_jobs_url() -> str:
    return list_url("jobs_job", status="failed", ended="week")


def failed_mail_url() -> str:
    return list_url("notices_notice", failed="week")


def window_text(after: int | None, until: int | None) -> str:
    """As `WindowFilter` reads it."""
    return f"{after or ''}-{until or ''}"
