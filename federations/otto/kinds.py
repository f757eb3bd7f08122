"""OTTO's five types. A line here gives a property its reading, writing, PATCH and OpenAPI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from django_filters import FilterSet

from federations.otto import derived, filters, relations, stores
from federations.otto.properties import (
    Derived,
    Extension,
    Field,
    Fixed,
    Link,
    MarkDefinitions,
    Moment,
    Persons,
    Property,
    RegisteredBy,
    SamlMetadata,
    Vouched,
)
from federations.otto.references import PATHS, VOCABULARY, Model
from federations.otto.values import ANYTHING, FLAG, IRI, OBJECT, TEXT, Many, Some, Value
from participants.models import Contact


@dataclass(frozen=True, eq=False)
class Kind:
    store: stores.Store
    filterset: type[FilterSet]
    properties: Sequence[Property]
    # The document's words for a name that is in use.
    name_taken: str = ""
    takes_patch: bool = True
    # Whether an expanded list carries a context of its own.
    list_has_context: bool = False
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.store.model

    @property
    def label(self) -> str:
        return self.model.__name__

    @property
    def path(self) -> str:
        return PATHS[self.model]

    @property
    def context(self) -> str:
        return f"{VOCABULARY}#{self.label.lower()}"

    @cached_property
    def by_name(self) -> dict[str, Property]:
        return {each.name: each for each in self.properties}

    @cached_property
    def expandable(self) -> set[str]:
        return {each.name for each in self.properties if isinstance(each, Link | RegisteredBy)}


_CONTACTS = [Persons(f"{role}Contact", role) for role in Contact.Role.values]

FEDERATION = Kind(
    stores.Federations(),
    filters.FederationFilters,
    [
        Field("name", required=True),
        Field("url"),
        RegisteredBy(),
        Field("description"),
        Fixed("entityId", key="identifier", about="The OpenID Federation identifier."),
        Fixed("slug", about="Its name in URLs and commands. By default it comes from the name."),
        Field("dataProtectionCodeOfConduct", key="code_of_conduct_url"),
        Field("federationAgreement", key="agreement_url"),
        Field("federationPolicy", key="policy_url"),
        *_CONTACTS,
        Link("sponsor", relations.SPONSORS.forward, key="sponsors", required=True),
        Link("federates", relations.FEDERATES.forward),
        Link("member", relations.MEMBERS.forward),
        Link("operates", relations.FEDERATION_OPERATES.forward),
        MarkDefinitions("trustMarkDefinitionSupported", Many(IRI), "trust_marks_supported"),
        Field("badgeSupported", Many(IRI), "badges_supported"),
        Link("supports", relations.FEDERATION_SUPPORTS.forward),
        Link(
            "metadata",
            relations.FEDERATION_METADATA.forward,
            derived=derived.configuration_metadata,
            about="The last one is derived from the signed configuration.",
        ),
    ],
    name_taken="Federation already exist with the same name",
    aliases={"adminContact": "executiveContact"},
)

PARTICIPANT = Kind(
    stores.Participants(),
    filters.ParticipantFilters,
    [
        Field("name", required=True),
        Field("url"),
        RegisteredBy(),
        Field("description"),
        Field("privacyStatement", key="privacy_statement_url"),
        *_CONTACTS,
        Link("memberOf", relations.MEMBERS.backward),
        Link("operates", relations.PARTICIPANT_OPERATES.forward, shape=Some),
        Field("badgeSupported", Many(IRI), "badges_supported"),
        Field("trustMarkAsserted", Some(IRI), "trust_marks_asserted"),
    ],
    name_taken="Participant already exist with the same name",
)

ENTITY = Kind(
    stores.Entities(),
    filters.EntityFilters,
    [
        Field("name", required=True),
        Field("url"),
        RegisteredBy(),
        Field("description"),
        Field("category", Some(TEXT), "categories", default=derived.categories),
        Link(
            "operatedBy",
            relations.FEDERATION_OPERATES.backward,
            relations.PARTICIPANT_OPERATES.backward,
            shape=None,
            created_with="operator",
        ),
        Link(
            "metadata",
            relations.ENTITY_METADATA.forward,
            shape=None,
            derived=derived.statement_metadata,
            once_derived=derived.statement_metadata_ids,
            about="If none is linked, the one derived from its first statement.",
        ),
        Link("federatedBy", relations.FEDERATES.backward),
        Link("supports", relations.ENTITY_SUPPORTS.forward),
        Extension("operates", ANYTHING, about="Free JSON, not a link."),
        Vouched("entityId", key="identifier", about="The OpenID Federation identifier."),
        Vouched("entityTypes", Many(TEXT), "entity_types"),
        Vouched("jwks", OBJECT, about="Its public federation keys, as a JWK Set."),
        Vouched("openidMetadata", OBJECT, "metadata", about="Signed into its statements."),
        Vouched("intermediate", FLAG, about="Whether it may have subordinates."),
        SamlMetadata("samlMetadata", ANYTHING, "descriptor", about="Its EntityDescriptor, as XML."),
        Derived(
            "revision",
            Value(ANYTHING.item_read, {"type": "integer"}),
            derived.revision_number,
            about="The revision shown: the newest approved one, or else the latest.",
        ),
        Derived(
            "registrations",
            Many(derived.STANDING),
            derived.standings,
            about="Its status in each federation.",
        ),
    ],
    name_taken="entity already exist with same name",
    list_has_context=True,
)

METADATA = Kind(
    stores.MetadataRecords(),
    filters.MetadataFilters,
    [
        Field("category", required=True),
        Field("metadataFormat", key="metadata_format"),
        Moment("expiration", about="ISO 8601. A request may also send month/day/year."),
    ],
    takes_patch=False,
)

SCHEMA = Kind(
    stores.Schemas(),
    filters.SchemaFilters,
    [
        Field("name", required=True),
        Field("category", required=True),
        Field("required", FLAG, required=True),
        Field("description"),
        Field("url"),
        Field("sameAs", Many(TEXT), "same_as"),
        Link(
            "supportedBy",
            relations.FEDERATION_SUPPORTS.backward,
            relations.ENTITY_SUPPORTS.backward,
        ),
    ],
    takes_patch=False,
    list_has_context=True,
)

KINDS = {kind.model: kind for kind in (FEDERATION, PARTICIPANT, ENTITY, METADATA, SCHEMA)}


@dataclass(frozen=True)
class LinkRoute:
    """POST to `<kind>/{id}/<segment>/{otherId}` adds `other` to the link."""

    kind: Kind
    segment: str
    other: Kind
    link: str
    unlinks: bool = False


LINK_ROUTES = (
    LinkRoute(FEDERATION, "entity", ENTITY, "federates", unlinks=True),
    LinkRoute(FEDERATION, "participant", PARTICIPANT, "member"),
    LinkRoute(FEDERATION, "sponsor", PARTICIPANT, "sponsor"),
    LinkRoute(FEDERATION, "metadata", METADATA, "metadata"),
    LinkRoute(PARTICIPANT, "federation", FEDERATION, "memberOf"),
    LinkRoute(PARTICIPANT, "entity", ENTITY, "operates"),
    LinkRoute(ENTITY, "federation", FEDERATION, "federatedBy"),
    LinkRoute(ENTITY, "operatedBy/federation", FEDERATION, "operatedBy"),
    LinkRoute(ENTITY, "operatedBy/participant", PARTICIPANT, "operatedBy"),
    LinkRoute(SCHEMA, "federation", FEDERATION, "supportedBy"),
    LinkRoute(SCHEMA, "entity", ENTITY, "supportedBy"),
)
