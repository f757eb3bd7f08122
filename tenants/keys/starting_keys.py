"""A tenant's `jose.jwkSet`: the starting keys of the federation whose identifier is its issuer."""

from django.core.exceptions import ValidationError

from tenants.doors.jwks import Jwks
from tenants.doors.key_facts import key_summary
from tenants.doors.private_keys import private_key_set_read
from tenants.keys.models import SigningKey
from tenants.keys.signing import key_sealed
from tenants.keys.vault import seal, unseal
from tenants.models import Tenant
from tenants.props import JWK_SET


def starting_keys_check(text: str) -> None:
    private_key_set_read(text)


def starting_keys_store(tenant: Tenant, text: str | None) -> None:
    """Put the checked text, exactly as sent, on the tenant. The caller saves it."""
    tenant.sealed_jwk_set = (
        None if text is None else seal(text.encode(), label=starting_keys_label(tenant))
    )


def starting_keys_text(tenant: Tenant) -> str | None:
    """For the registry's answers alone, which the specification obliges to hold it."""
    sealed = tenant.sealed_jwk_set
    return (
        None
        if sealed is None
        else unseal(bytes(sealed), label=starting_keys_label(tenant)).decode()
    )


def starting_keys(tenant: Tenant) -> list[SigningKey]:
    """The set's signing keys, unsaved."""
    text = starting_keys_text(tenant)
    return [key_sealed(key) for key in private_key_set_read(text).signing_keys] if text else []


def starting_public_keys(tenant: Tenant) -> Jwks | None:
    text = starting_keys_text(tenant)
    return private_key_set_read(text, prove=False).public if text else None


def starting_keys_join(tenant: Tenant, ring_id: int) -> list[str]:
    """Add the set's new keys to a ring that has published, and return their kids."""
    offered = {key.kid: key for key in starting_keys(tenant)}
    if not offered:
        return []
    for held in SigningKey.objects.filter(ring=ring_id):
        same_kid = offered.pop(held.kid, None)
        if same_kid and key_summary(same_kid.public_jwk) != key_summary(held.public_jwk):
            raise ValidationError({JWK_SET: "It gives a published kid to another key."})
        # After a rollover, the key that signs is the portal's own.
        if held.signs and not same_kid and held.signing_since is None:
            raise ValidationError(
                {JWK_SET: "It lacks the key that is signing, which only a key rollover replaces."}
            )
    for key in offered.values():
        key.ring_id = ring_id
        key.save()
    return list(offered)


def starting_keys_label(tenant: Tenant) -> str:
    return f"{JWK_SET}:{tenant.uid}"
