from dataclasses import dataclass, replace
from typing import Any, Self

from tenants.access.levels import factor_levels
from tenants.access.models import Assured, Attributed, Level, Route, Subject, Token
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
    # That of the vetted factor which they have just used, or which their token or job carries.
    level: Level = Level.NONE
    # That factor's id, or `Assured.DEPLOYMENT`.
    vouched_by: str = ""
    # Read back from a record, such as a job: the person is not there.
    is_deferred: bool = False

    @classmethod
    def system(cls, tenant: Tenant, route: Route) -> Self:
        """The deployment itself, which may do anything in the tenant."""
        return cls(tenant, route, subject=None)

    @classmethod
    def of_token(cls, token: Token, tenant: Tenant) -> Self:
        return cls(tenant, Route.API, token.subject, token)._carrying(token)

    @classmethod
    def behind(cls, record: Attributed, tenant: Tenant) -> Self:
        """The actor that a record stored. Raises Subject.DoesNotExist if they are gone."""
        subject, acting_subject = (
            Subject.objects.get(pk=pk) if pk else None
            for pk in (record.subject_id, record.acting_subject_id)
        )
        token = Token.objects.filter(pk=record.token_id).first() if record.token_id else None
        # How they had signed in is not stored, so assume the lesser.
        confined, route = subject is not None, Route(record.route)
        actor = cls(tenant, route, subject, token, confined, acting_subject, is_deferred=True)
        return actor._carrying(record) if isinstance(record, Assured) else actor

    def _carrying(self, record: Assured) -> Self:
        """The factor is read anew, so that revoking it works at once."""
        uid = record.vouched_by
        if uid in ("", Assured.DEPLOYMENT):
            return replace(self, vouched_by=uid)
        level = factor_levels([uid]).get(uid)
        return (
            replace(self, level=Level(min(level, record.level)), vouched_by=uid) if level else self
        )

    @property
    def has_deployments_word(self) -> bool:
        """The deployment itself, or a token or job that stems from it. These have no level."""
        return self.subject is None or self.vouched_by == Assured.DEPLOYMENT

    @property
    def assurance(self) -> dict[str, Any]:
        """The fields of an `Assured` record."""
        vouched_by = Assured.DEPLOYMENT if self.has_deployments_word else self.vouched_by
        return {"level": self.level, "vouched_by": vouched_by}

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
