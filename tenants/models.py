import secrets
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar

from django.db import models
from django.utils import timezone
from django_scopes import ScopedManager, ScopeError, get_scope

from tenants.doors.urls import MAX_URL_LENGTH
from tenants.props import NAME, Effects

TENANT_RESOURCE = "tenant"

RecordT = TypeVar("RecordT", bound="TenantRecord")


def new_uid() -> str:
    return secrets.token_hex(12)


def neighbouring_uids() -> Iterator[str]:
    """Random ids with one random start, so that a batch writes a few pages of each index."""
    start = secrets.token_hex(3)
    while True:
        yield start + secrets.token_hex(9)


class PublicRecord(models.Model):
    """A record that APIs and permissions name by a random id. Primary keys stay inside."""

    uid = models.CharField("id", max_length=24, unique=True, default=new_uid, editable=False)
    created_at = models.DateTimeField("created", default=timezone.now, editable=False)

    class Meta:
        abstract = True

    @property
    def resource(self) -> str:
        """How permissions and the audit log name this record."""
        return f"{self._meta.model_name}:{self.uid}"


class Deployment(models.Model):
    """The one row that the first run writes. It outlasts every tenant."""

    url = models.CharField(max_length=MAX_URL_LENGTH)
    master_key_proof = models.BinaryField()

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_deployment")]

    def __str__(self) -> str:
        return self.url


class Restore(models.Model):
    """One restore of the deployment from a backup."""

    restored_at = models.DateTimeField(default=timezone.now)
    backup_made_at = models.DateTimeField()
    journal_written_at = models.DateTimeField(null=True)
    # Why something that was withdrawn may be back. With any, nothing is signed until confirmed.
    doubts = models.JSONField(default=list)
    is_held = models.BooleanField(default=False)
    confirmed_at = models.DateTimeField(null=True)
    # What else an operator should look into.
    notes = models.JSONField(default=list)
    # Withdrawals that need a signature, and so wait for the confirmation.
    deferred = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Restore of {self.restored_at:%Y-%m-%d %H:%M}"


class LivingTenants(models.Manager["Tenant"]):
    def get_queryset(self) -> models.QuerySet["Tenant"]:
        return super().get_queryset().filter(deleted_at=None)


class Tenant(PublicRecord):
    """One Registration Authority, with its own URLs, records and access rules."""

    tid = models.CharField(max_length=63, unique=True)
    issuer = models.CharField(max_length=MAX_URL_LENGTH)
    # All but jose.jwkSet, which holds private keys.
    props = models.JSONField(default=dict, blank=True)
    sealed_jwk_set = models.BinaryField(null=True)
    metadata = models.JSONField(default=dict, blank=True)
    enabled = models.BooleanField(default=True)
    # The level of assurance that the gate demands. No prop, or the registry could lower it.
    required_level = models.PositiveSmallIntegerField(default=1, editable=False)
    version = models.PositiveIntegerField(default=0, editable=False)
    # Set from the deletion until the purge is done.
    deleted_at = models.DateTimeField(null=True, editable=False)

    objects = LivingTenants()

    def __str__(self) -> str:
        return self.name

    @property
    def resource(self) -> str:
        return TENANT_RESOURCE

    @property
    def name(self) -> str:
        return str(self.props.get(NAME) or self.tid)

    @property
    def effects(self) -> Effects:
        return Effects(self.props)

    def url(self, path: str = "/") -> str:
        """An absolute URL under the issuer. Links never come from a request's Host header."""
        return self.issuer.removesuffix("/") + path


class BaseUrl(models.Model):
    """A URL that a tenant answers under: its issuer, or a federation's identifier.

    A published one outlives its federation and its tenant, so that nobody else takes it over.
    """

    tenant = models.ForeignKey(Tenant, models.PROTECT, null=True, related_name="base_urls")
    # Set in place of a deleted tenant. Only a new tenant with this tid may use the URL again.
    former_tid = models.CharField(max_length=63, blank=True)
    address = models.CharField(max_length=MAX_URL_LENGTH, unique=True)
    scheme = models.CharField(max_length=5)
    is_issuer = models.BooleanField(default=False)
    was_published = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["tenant"], condition=models.Q(is_issuer=True), name="one_issuer_per_tenant"
            )
        ]

    def __str__(self) -> str:
        return f"{self.scheme}://{self.address}"

    @property
    def path(self) -> str:
        _host, slash, path = self.address.partition("/")
        return slash + path


def current_tenant() -> Tenant:
    """The tenant of the request, command or task at hand."""
    tenant = get_scope().get("tenant")
    if not isinstance(tenant, Tenant):
        raise ScopeError("No tenant is in scope.")
    return tenant


class TenantQuerySet(models.QuerySet[RecordT]):
    def bulk_create(self, objs: Iterable[RecordT], *args: Any, **kwargs: Any) -> list[RecordT]:
        records = list(objs)
        for record in records:
            record.confine_to_tenant()
        return super().bulk_create(records, *args, **kwargs)


if TYPE_CHECKING:
    _ScopedManager = models.Manager
else:
    _ScopedManager = type(ScopedManager(tenant="tenant"))


class TenantManager(_ScopedManager[RecordT]):
    """Sees only the tenant in scope, and refuses to read without one."""

    _queryset_class: type[models.QuerySet[Any]] = TenantQuerySet


class TenantRecord(models.Model):
    """A record of one tenant. django-scopes guards its reads, and this class its writes."""

    # Every query filters on this column, so an index led by it would lure SQLite from better ones.
    tenant = models.ForeignKey(
        Tenant, models.CASCADE, related_name="+", editable=False, db_index=False
    )

    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.confine_to_tenant()
        super().save(*args, **kwargs)

    def confine_to_tenant(self) -> None:
        """Give a new record the tenant in scope; refuse one that belongs or links elsewhere."""
        self.confine_to(current_tenant())

    def confine_to(self, tenant: Tenant) -> None:
        """The same, for a batch that has looked the tenant in scope up once."""
        key, linked = tenant.id, self._state.fields_cache
        if self.tenant_id is None:
            vars(self)["tenant_id"] = key
        for record in (self, *linked.values()):
            if record is not None and getattr(record, "tenant_id", key) != key:
                raise ScopeError(f"A {type(record).__name__} belongs to another tenant.")


class AppendOnlyQuerySet(TenantQuerySet[RecordT]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise TypeError(f"{self.model.__name__} records are never changed.")

    def delete(self) -> NoReturn:
        raise TypeError(f"{self.model.__name__} records go only with what they belong to.")


class AppendOnlyManager(TenantManager[RecordT]):
    _queryset_class = AppendOnlyQuerySet


class AppendOnlyRecord(TenantRecord):
    """A record that is written once, and goes only when its owner is deleted."""

    objects: ClassVar[AppendOnlyManager[Self]] = AppendOnlyManager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError(f"{type(self).__name__} records are never changed.")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(f"{type(self).__name__} records go only with what they belong to.")
