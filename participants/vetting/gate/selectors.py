from collections.abc import Collection

from django.db.models import F, QuerySet

from participants.vetting.models import SecondFactor
from tenants.access.models import Level, Subject


def factors_that_count(holder: Subject | None = None) -> QuerySet[SecondFactor]:
    """Vetted in this tenant, and tied to an authenticator of their holder's own account."""
    factors = SecondFactor.objects.filter(
        status=SecondFactor.Status.VETTED, authenticator__user=F("identity__subject__account")
    )
    return factors.filter(identity__subject=holder) if holder else factors


def levels_of(uids: Collection[str], holder: Subject | None) -> dict[str, Level]:
    return {factor.uid: factor.level for factor in factors_that_count(holder).filter(uid__in=uids)}
