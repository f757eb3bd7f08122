from dataclasses import dataclass
from typing import Any, Self

from tenants.access.models import Attributed, Route, Subject, Token
from tenants.models import Tenant


@dataclass(frozen=True)
class Actor:
    """Who is acting, in which tenant and by which route. Every service takes one."""

    tenant: Tenant
    route: Route
    subject: Subject | None
    token: Token | None = None
    # Signed in through the tenant's own provider, whose word counts in no other tenant.
    confined: bool = False

    @classmethod
    def system(cls, tenant: Tenant, route: Route) -> Self:
        """The deployment itself, which may do anything in the tenant."""
        return cls(tenant, route, subject=None)

    @classmethod
    def behind(cls, record: Attributed, tenant: Tenant) -> Self:
        """The actor that a record stored. Raises Subject.DoesNotExist if they are gone."""
        subject = Subject.objects.get(pk=record.subject_id) if record.subject_id else None
        token = Token.objects.filter(pk=record.token_id).first() if record.token_id else None
        return cls(tenant, Route(record.route), subject, token)

    @property
    def is_deployment_operator(self) -> bool:
        if self.subject is None:
            return True
        # A token belongs to one tenant, and carries no authority beyond it.
        account = self.subject.account
        return (
            self.token is None and not self.confined and account is not None and account.is_operator
        )

    @property
    def attribution(self) -> dict[str, Any]:
        """The fields of an `Attributed` record."""
        return {"route": self.route, "subject": self.subject, "token": self.token}
