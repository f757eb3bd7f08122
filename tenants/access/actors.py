from dataclasses import dataclass
from typing import Any, Self

from tenants.access.models import Attributed, Level, Route, Subject, Token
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
    # Whoever really sent the request, when it asked to act as `subject`.
    acting_subject: Subject | None = None
    # That of the vetted factor which they have just used.
    level: Level = Level.NONE

    @classmethod
    def system(cls, tenant: Tenant, route: Route) -> Self:
        """The deployment itself, which may do anything in the tenant."""
        return cls(tenant, route, subject=None)

    @classmethod
    def behind(cls, record: Attributed, tenant: Tenant) -> Self:
        """The actor that a record stored. Raises Subject.DoesNotExist if they are gone."""
        subject, acting_subject = (
            Subject.objects.get(pk=pk) if pk else None
            for pk in (record.subject_id, record.acting_subject_id)
        )
        token = Token.objects.filter(pk=record.token_id).first() if record.token_id else None
        # How they had signed in is not stored, so assume the lesser.
        return cls(tenant, Route(record.route), subject, token, subject is not None, acting_subject)

    @property
    def is_deployment_operator(self) -> bool:
        if self.subject is None:
            return True
        # Each of these rests on one tenant's word, and carries no authority beyond it.
        if self.token or self.confined or self.acting_subject:
            return False
        return self.subject.account is not None and self.subject.account.is_operator

    @property
    def person_id(self) -> int | None:
        """The subject of the person behind this: who made its token, or else who sent it."""
        if self.token and self.token.created_by_id:
            return self.token.created_by_id
        sender = self.acting_subject or self.subject
        return sender.pk if sender and sender.kind == Subject.Kind.PERSON else None

    @property
    def attribution(self) -> dict[str, Any]:
        """The fields of an `Attributed` record."""
        names = ("route", "subject", "acting_subject", "token")
        return {name: getattr(self, name) for name in names}
