"""Who may ask each of a federation's endpoints."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from entities.openid.endpoints import ENDPOINTS
from federations.locking import federation_locked
from federations.models import Federation
from federations.models.federations import endpoint_names_check
from federations.services.federations import federation_update
from tenants.access.actors import Actor
from tenants.validation import blaming


class Authentication(TextChoices):
    NONE = "none", _("Open to all")
    OPTIONAL = "optional", _("Open, and clients may authenticate")
    REQUIRED = "required", _("Clients must authenticate")


def authentication_of(federation: Federation) -> dict[str, str]:
    """By the endpoint's name."""
    return {
        **dict.fromkeys((each.name for each in ENDPOINTS), Authentication.NONE.value),
        **dict.fromkeys(
            federation.endpoints_accepting_authentication, Authentication.OPTIONAL.value
        ),
        **dict.fromkeys(
            federation.endpoints_demanding_authentication, Authentication.REQUIRED.value
        ),
    }


def endpoint_settings_set(
    *, actor: Actor, federation: Federation, authentication: Mapping[str, str], **fields: Any
) -> Federation:
    """An endpoint that is not named stays as it is."""
    with blaming("authentication"):
        endpoint_names_check(list(authentication))
        if not set(authentication.values()) <= set(Authentication.values):
            raise ValidationError(f"Give one of: {', '.join(Authentication.values)}.")
    with federation_locked(federation) as locked:
        chosen = authentication_of(locked) | dict(authentication)
        for field, mode in (
            ("endpoints_accepting_authentication", Authentication.OPTIONAL),
            ("endpoints_demanding_authentication", Authentication.REQUIRED),
        ):
            fields[field] = [name for name in chosen if chosen[name] == mode]
        return federation_update(actor=actor, federation=locked, **fields).federation
