from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.text import slugify
from django.utils.translation import gettext

from federations.locking import federation_locked, federation_unchanged
from federations.models import ChangeRequest, Federation, Registration
from federations.publishing.documents import Publisher, configuration_republish, documents_store
from federations.publishing.refresh import resign_queue
from federations.saml.refresh import entries_outdate
from federations.saml.setup import saml_settings_of
from federations.services.change_requests import four_eyes_off_request, requests_close
from federations.services.four_eyes import needs_second_person
from federations.services.status import withdrawal_size_check
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.access.services.roles import creator_enrol, roles_discard
from tenants.audit.services import audit_record
from tenants.base_urls import (
    FEDERATIONS_SEGMENT,
    base_url_check,
    base_url_claim,
    is_under_issuer,
    url_address,
)
from tenants.concurrency import overtaken, until_settled
from tenants.deployment import deployment_is_local
from tenants.jobs.models import Job
from tenants.keys.models import Algorithm
from tenants.keys.signing import key_generate, key_ring_create
from tenants.keys.starting_keys import starting_keys, starting_keys_join
from tenants.models import BaseUrl, current_tenant
from tenants.validation import (
    CONFLICT,
    blaming,
    editable_fields,
    fields_assign,
    saving_with_unique_name,
    without_values,
)

EDITABLE_FIELDS = editable_fields(Federation, without=("slug", "identifier"))


@dataclass(frozen=True)
class FederationUpdate:
    federation: Federation
    # Set when the change reaches into the statements, which the job then signs anew.
    job: Job | None = None
    # Set when four eyes are to go off, which waits for a second person.
    request: ChangeRequest | None = None


def federation_create(
    *,
    actor: Actor,
    slug: str,
    identifier: str | None = None,
    algorithm: Algorithm = Algorithm.ES256,
    **fields: Any,
) -> Federation:
    """Create a federation and publish it. Its key is new, unless its tenant brought some."""
    require(actor, Action.WRITE, actor.tenant)
    lifetime_seconds = actor.tenant.effects.statement_lifetime_seconds
    values = {"slug": slug, "name": slug, "lifetime_seconds": lifetime_seconds, **fields}
    fields_assign(Federation(), values, allowed=("slug", *EDITABLE_FIELDS))
    identifier = identifier or actor.tenant.url(f"/{FEDERATIONS_SEGMENT}/{slug}")
    with blaming("identifier"):
        _identifier_check(actor, slug, identifier)
    gate_require(actor)

    def attempt() -> Federation:
        federation = Federation(identifier=identifier, **values)
        at_issuer = url_address(identifier) == url_address(actor.tenant.issuer)
        federation.authority_hints = actor.tenant.effects.authority_hints if at_issuer else []
        keys = (starting_keys(actor.tenant) if at_issuer else []) or [key_generate(algorithm)]
        with saving_with_unique_name(federation):
            if Federation.objects.filter(slug=slug).exists():
                taken = ValidationError("Another federation has this slug.", code=CONFLICT)
                raise ValidationError({"slug": taken})
            with blaming("identifier"):
                federation.base_url = base_url_claim(tenant=actor.tenant, url=identifier)
                if Federation.objects.filter(base_url=federation.base_url).exists():
                    raise ValidationError("Another federation has this identifier.")
            federation.key_ring = key_ring_create(keys)
            federation.save()
            documents_store([Publisher(federation).configuration()])
            audit_record(
                actor=actor,
                action="federation.created",
                target=federation,
                identifier=identifier,
                algorithm=keys[0].algorithm,
                kid=keys[0].kid,
            )
            creator_enrol(actor=actor, record=federation)
        return federation

    return until_settled(attempt)


def federation_update(
    *,
    actor: Actor,
    federation: Federation,
    based_on_version: int | None = None,
    lease_job: bool = False,
    **fields: Any,
) -> FederationUpdate:
    """Change settings and publish the new configuration. For `lease_job`, see `job_create`."""
    require(actor, Action.WRITE, federation)

    def attempt() -> FederationUpdate:
        current = Federation.objects.get(pk=federation.pk)
        if based_on_version not in (None, current.version):
            raise overtaken(federation)
        waits, exempt = needs_second_person(actor, current), set(current.exempt_parameters)
        changes = fields_assign(current, fields, allowed=EDITABLE_FIELDS)
        if waits and not exempt.issuperset(current.exempt_parameters):
            message = gettext("To let another field skip review, switch four eyes off first.")
            raise ValidationError({"exempt_parameters": ValidationError(message, code=CONFLICT)})
        if not changes:
            return FederationUpdate(current)
        configuration = Publisher(current).configuration()
        with federation_unchanged(current) as locked, saving_with_unique_name(current):
            request = job = None
            if waits and "four_eyes" in changes:
                del changes["four_eyes"]
                current.four_eyes, request = True, four_eyes_off_request(actor, locked)
            if changes:
                _changes_store(actor, current, changes)
                documents_store([configuration])
            if "lifetime_seconds" in changes:
                job = resign_queue(actor=actor, federation=current, leased=lease_job)
            return FederationUpdate(current, job, request)

    return until_settled(attempt)


def four_eyes_switch_off(actor: Actor, locked: Federation) -> None:
    """For a service that has checked the second person, and holds the federation."""
    _changes_store(
        actor, locked, fields_assign(locked, {"four_eyes": False}, allowed=EDITABLE_FIELDS)
    )


def _changes_store(actor: Actor, federation: Federation, changes: dict[str, Any]) -> None:
    gate_require(actor)
    federation.version += 1
    federation.save(update_fields=[*changes, "version"])
    details = without_values(changes, "contacts")
    audit_record(actor=actor, action="federation.changed", target=federation, **details)
    if "four_eyes" in changes:
        fulfilled = federation.change_requests.filter(kind=ChangeRequest.Kind.FOUR_EYES_OFF)
        requests_close(actor, fulfilled, ChangeRequest.Status.APPROVED)


def federation_follow_tenant(*, actor: Actor, federation: Federation, keys_changed: bool) -> None:
    """Publish the hints and keys of the tenant's props, in the transaction that replaced them."""
    with federation_locked(federation) as current:
        if keys_changed:
            for kid in starting_keys_join(actor.tenant, current.key_ring_id):
                audit_record(actor=actor, action="federation.key_added", target=current, kid=kid)
        current.authority_hints = actor.tenant.effects.authority_hints
        configuration_republish(current, "authority_hints")


@transaction.atomic
def federation_refresh(*, actor: Actor, federation: Federation, lease_job: bool = False) -> Job:
    """Start signing everything anew. For `lease_job`, see `job_create`."""
    require(actor, Action.WRITE, federation)
    audit_record(actor=actor, action="federation.refresh_requested", target=federation)
    if saml_settings_of(federation):
        with federation_locked(federation) as locked:
            entries_outdate(locked)
    return resign_queue(actor=actor, federation=federation, leased=lease_job)


def federation_delete(*, actor: Actor, federation: Federation, confirmed: bool = True) -> None:
    """Withdraw all that it publishes and destroy its keys. Entities and the audit log stay."""
    require(actor, Action.ADMIN, federation)
    with federation_locked(federation) as current:
        # Made anew, it would have the same identifier and keys, and no second person.
        has_tenants_keys = current.base_url.is_issuer and actor.tenant.sealed_jwk_set is not None
        if has_tenants_keys and needs_second_person(actor, current):
            message = gettext("To delete this federation, switch four eyes off first.")
            raise ValidationError(message, code=CONFLICT)
        if not confirmed:
            published = current.registrations.filter(Registration.PUBLISHED | Registration.IN_SAML)
            withdrawal_size_check(current, published.count())
        gate_require(actor)
        key_ring = current.key_ring
        audit_record(actor=actor, action="federation.deleted", target=current)
        roles_discard([current])
        current.delete()
        key_ring.delete()


def slug_for(name: str) -> str:
    """A slug that no federation has, nor had: clients may still trust a deleted one's address."""
    stem = slugify(name)[:50].strip("-_") or "federation"
    slugs = chain([stem], (f"{stem}-{number}" for number in count(2)))
    return next(slug for slug in slugs if _is_free(slug))


def _is_free(slug: str) -> bool:
    address = url_address(current_tenant().url(f"/{FEDERATIONS_SEGMENT}/{slug}"))
    return not (
        Federation.objects.filter(slug=slug).exists()
        or BaseUrl.objects.filter(address=address).exists()
    )


def _identifier_check(actor: Actor, slug: str, identifier: str) -> None:
    base_url_check(identifier, allow_loopback_http=deployment_is_local())
    if not is_under_issuer(actor.tenant, identifier) and not actor.is_deployment_operator:
        raise ValidationError(
            f"Only a deployment operator can grant an identifier outside {actor.tenant.issuer}."
        )
    by_slug = url_address(actor.tenant.url(f"/{FEDERATIONS_SEGMENT}"))
    address = url_address(identifier)
    if address.startswith(f"{by_slug}/") and address != f"{by_slug}/{slug}":
        raise ValidationError(f"Under /{FEDERATIONS_SEGMENT}/, an identifier ends in its own slug.")
