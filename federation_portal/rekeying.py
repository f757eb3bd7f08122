"""Encrypts every stored secret anew with the present master key. It may be cut short and rerun."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Any

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.db.models import Model
from django_scopes import scope

from federation_portal.monitoring.models import Recipient
from federations.bulk.batches import batch_label
from federations.models import FeedComparison, Import, ImportBatch
from participants.vetting.gate.models import PausedForm
from tenants.keys.models import SigningKey
from tenants.keys.starting_keys import starting_keys_label
from tenants.keys.vault import PROOF_LABEL, resealed
from tenants.models import Deployment, Tenant
from tenants.signin.adapters import SEED_LABEL
from tenants.signin.models import IdentityProvider
from tenants.uploads.sealed_files import file_reseal


@dataclass(frozen=True)
class SealedColumn:
    model: type[Model]
    name: str
    label_of: Callable[[Any], str] = attrgetter("resource")


# The proof comes first: from then on, a process that has only the old key seals nothing more.
SEALED_COLUMNS = (
    SealedColumn(Deployment, "master_key_proof", lambda _: PROOF_LABEL),
    SealedColumn(SigningKey, "sealed_private_key"),
    SealedColumn(Tenant, "sealed_jwk_set", starting_keys_label),
    SealedColumn(IdentityProvider, "sealed_secret"),
    SealedColumn(Recipient, "sealed_webhook_url"),
    SealedColumn(PausedForm, "sealed"),
    SealedColumn(ImportBatch, "sealed_items", batch_label),
    SealedColumn(ImportBatch, "sealed_outcomes", batch_label),
)


def secrets_reseal() -> int:
    """Of all tenants. Returns how many were still under a former key."""
    columns = sum(sum(_column_reseal(column)) for column in SEALED_COLUMNS)
    return columns + sum(_seeds_reseal()) + sum(_uploads_reseal())


def _column_reseal(column: SealedColumn) -> Iterator[bool]:
    for row in _each_locked(column.model):
        old = bytes(getattr(row, column.name) or b"")
        if old and (new := resealed(old, label=column.label_of(row))) != old:
            column.model._base_manager.filter(pk=row.pk).update(**{column.name: new})
            yield True


def _seeds_reseal() -> Iterator[bool]:
    for factor in _each_locked(Authenticator):
        for name in factor.data.keys() & {"secret", "seed"}:
            old = base64.b64decode(factor.data[name])
            if (new := resealed(old, label=SEED_LABEL)) != old:
                factor.data[name] = base64.b64encode(new).decode()
                factor.save(update_fields=["data"])
                yield True


def _uploads_reseal() -> Iterator[bool]:
    for record in chain(_each_locked(Import), _each_locked(FeedComparison)):
        with scope(tenant=record.tenant):
            yield file_reseal(record.upload_name)


def _each_locked(model: Any) -> Iterator[Any]:
    """One short transaction for each row, so that no change made meanwhile is overwritten."""
    for key in list(model._base_manager.order_by("pk").values_list("pk", flat=True)):
        with transaction.atomic():
            yield from model._base_manager.select_for_update().filter(pk=key)
