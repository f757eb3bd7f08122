"""What a federation vouches for about an entity, and the rules for it."""

import re
from dataclasses import dataclass, field
from typing import Any

from entities.findings import Findings
from entities.saml.descriptors import Descriptor, descriptor_of
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_canonical, json_check
from tenants.doors.jwks import Jwks, secrets_refuse
from tenants.doors.key_facts import key_fingerprints
from tenants.doors.translation import gettext

FEDERATION_ENTITY = "federation_entity"
ENTITY_TYPE_LABELS = {
    "openid_provider": "OpenID provider",
    "openid_relying_party": "Relying party",
    "oauth_authorization_server": "OAuth authorization server",
    "oauth_client": "OAuth client",
    "oauth_resource": "OAuth resource",
    FEDERATION_ENTITY: "Federation entity",
}
MAX_ENTITY_TYPES = 20
MAX_METADATA_BYTES = 60_000

_ENTITY_TYPE = re.compile(r"[A-Za-z][A-Za-z0-9_.:/-]{0,99}")
# §5.2.1 bars the keys, and §5.1.1 keeps these endpoints to the entity's own configuration.
_BARRED_FROM_FEDERATION_ENTITY = (
    "jwks",
    "jwks_uri",
    "signed_jwks_uri",
    "federation_fetch_endpoint",
    "federation_list_endpoint",
    "federation_trust_mark_status_endpoint",
)

Metadata = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Content:
    identifier: str
    jwks: Jwks | None = None
    entity_types: tuple[str, ...] = ()
    metadata: Metadata = field(default_factory=dict)
    intermediate: bool = False
    # The text of its SAML EntityDescriptor.
    descriptor: str = field(default="", repr=False)

    @property
    def saml(self) -> Descriptor | None:
        return descriptor_of(self.descriptor) if self.descriptor else None

    @property
    def saml_id(self) -> str:
        return self.saml.entity_id if self.saml else ""

    @property
    def is_publishable(self) -> bool:
        """As an OpenID statement."""
        return bool(self.identifier and self.jwks)

    @property
    def fingerprints(self) -> tuple[str, ...]:
        """Of its keys in both protocols."""
        return key_fingerprints(self.jwks) + (self.saml.key_fingerprints if self.saml else ())

    def parts_beyond(self, other: "Content") -> dict[str, Any]:
        """The parts that turn `other` into this."""
        return {name: getattr(self, name) for name in self.differences(other)}

    def differences(self, other: "Content") -> list[str]:
        """The names of the parts that differ."""
        return [name for name, value in vars(self).items() if _differ(value, getattr(other, name))]


def _differ(one: Any, other: Any) -> bool:
    if one is other or (one != other and not isinstance(one, list | tuple)):
        return one is not other
    # To Python, true and 1 are equal, and a list is no tuple.
    return not isinstance(one, str) and json_canonical(one) != json_canonical(other)


def entity_types_read(value: Any) -> tuple[str, ...]:
    """The types as a sorted set, so that their order in the input changes nothing."""
    if not isinstance(value, list | tuple) or not all(
        isinstance(name, str) and _ENTITY_TYPE.fullmatch(name) for name in value
    ):
        raise BadInput(gettext("An entity type is one word, such as openid_relying_party."))
    if len(value) > MAX_ENTITY_TYPES:
        message = gettext("An entity has at most %(limit)s types.")
        raise BadInput(message % {"limit": MAX_ENTITY_TYPES})
    return tuple(sorted(set(value)))


def metadata_types(value: Any) -> tuple[str, ...]:
    """The entity types that a `metadata` claim covers."""
    if not isinstance(value, dict) or not all(isinstance(part, dict) for part in value.values()):
        raise BadInput(
            gettext(
                "Metadata is a JSON object with an object for each entity type, such as "
                '{"openid_relying_party": {"client_name": "Library"}}.'
            )
        )
    return entity_types_read(list(value))


def metadata_read(value: Any) -> Metadata:
    """Metadata that may be signed into a subordinate statement."""
    secrets_refuse(value)
    json_check(value)
    for entity_type in metadata_types(value):
        for name, parameter in value[entity_type].items():
            if parameter is None:
                message = gettext("%(name)r of %(entity_type)s is null. Leave it out instead.")
                raise BadInput(message % {"name": name[:60], "entity_type": entity_type})
            if name == "client_secret":
                raise BadInput(
                    gettext("Statements are public, so they cannot hold a client_secret.")
                )
            if entity_type == FEDERATION_ENTITY and name in _BARRED_FROM_FEDERATION_ENTITY:
                message = gettext("A statement cannot set %(name)s of %(entity_type)s.")
                raise BadInput(message % {"name": name, "entity_type": FEDERATION_ENTITY})
    if len(json_canonical(value).encode()) > MAX_METADATA_BYTES:
        message = gettext("The metadata is larger than %(size)s bytes.")
        raise BadInput(message % {"size": f"{MAX_METADATA_BYTES:,}"})
    return dict(value)


def content_advice(content: Content) -> Findings:
    """Warnings about content that is valid, but unlikely to do what was meant."""
    findings = Findings()
    is_saml_only = content.descriptor and not content.identifier
    if not (content.entity_types or content.intermediate or is_saml_only):
        findings.warn(
            "entity_types",
            "no_entity_type",
            gettext(
                "No entity type is approved, so the statement allows this entity no role in logins."
            ),
        )
    for name in content.entity_types:
        if name not in ENTITY_TYPE_LABELS:
            message = gettext(
                "%(name)s is not a type that the specification defines. Check the spelling."
            )
            findings.warn(
                "entity_types",
                "unknown_entity_type",
                message % {"name": name},
                subject=name,
            )
    for name in sorted(content.metadata.keys() - {FEDERATION_ENTITY, *content.entity_types}):
        message = gettext("The metadata for %(name)s has no effect, as that type is not approved.")
        findings.warn(
            "metadata",
            "metadata_without_type",
            message % {"name": name},
            subject=name,
        )
    return findings
