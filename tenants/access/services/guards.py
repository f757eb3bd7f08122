"""What every change to the access rules must keep true."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.core.exceptions import ValidationError
from django.db import transaction

from tenants.access.names import PORTAL_FOLDER, is_protected
from tenants.access.selectors import tenant_has_administrator
from tenants.models import Tenant, current_tenant

_needs_administrator = ContextVar("needs_administrator", default=True)


@contextmanager
def access_locked() -> Iterator[None]:
    """One change to a tenant's access rules at a time, so that what it checks stays true."""
    with transaction.atomic():
        Tenant.objects.select_for_update(no_key=True).get(pk=current_tenant().pk)
        yield


@contextmanager
def keeping_an_administrator() -> Iterator[None]:
    """The same lock, for a change that takes rights away."""
    with access_locked():
        had_one = _needs_administrator.get() and tenant_has_administrator()
        yield
        if had_one and not tenant_has_administrator():
            raise ValidationError(
                "This would leave the tenant without an active administrator.", code="last_admin"
            )


@contextmanager
def administrator_dispensable() -> Iterator[None]:
    """For a restore, where keeping the last one would give a dismissed person their rights back."""
    token = _needs_administrator.set(False)
    try:
        yield
    finally:
        _needs_administrator.reset(token)


def protected_refuse(name: str) -> None:
    if is_protected(name):
        raise ValidationError(
            f"Under {PORTAL_FOLDER}, only members and display texts can be changed.",
            code="protected",
        )
