from federations.models.categories import Category, CategoryGrant
from federations.models.chains import ResolveAnswer, SpentAssertion, TrustChain
from federations.models.change_requests import ChangeRequest
from federations.models.checks import BarredKey, CheckProgress, StoredFinding, Waiver
from federations.models.documents import Document
from federations.models.drafts import Draft
from federations.models.federations import (
    MAX_CONTACTS,
    Federation,
    FederationContact,
    contacts_check,
)
from federations.models.hosting import HostedEntity
from federations.models.impacts import Impact, ImpactPreview
from federations.models.imports import Import, ImportBatch
from federations.models.links import Membership, OwnService, Registration, Sponsorship
from federations.models.marks import TrustMark, TrustMarkInstance, TrustMarkType
from federations.models.metadata import EntityMetadata, FederationMetadata, Metadata
from federations.models.moves import Move, MoveRow
from federations.models.saml import (
    ComparedEntity,
    Feed,
    FeedAlias,
    FeedComparison,
    FeedEdition,
    SamlEntry,
    SamlSettings,
)
from federations.models.schemas import EntitySchema, FederationSchema, Schema
from federations.models.superiors import Superior
from federations.models.upstreams import Upstream, UpstreamEntity

__all__ = [
    "MAX_CONTACTS",
    "BarredKey",
    "Category",
    "CategoryGrant",
    "ChangeRequest",
    "CheckProgress",
    "ComparedEntity",
    "Document",
    "Draft",
    "EntityMetadata",
    "EntitySchema",
    "Federation",
    "FederationContact",
    "FederationMetadata",
    "FederationSchema",
    "Feed",
    "FeedAlias",
    "FeedComparison",
    "FeedEdition",
    "HostedEntity",
    "Impact",
    "ImpactPreview",
    "Import",
    "ImportBatch",
    "Membership",
    "Metadata",
    "Move",
    "MoveRow",
    "OwnService",
    "Registration",
    "ResolveAnswer",
    "SamlEntry",
    "SamlSettings",
    "Schema",
    "SpentAssertion",
    "Sponsorship",
    "StoredFinding",
    "Superior",
    "TrustChain",
    "TrustMark",
    "TrustMarkInstance",
    "TrustMarkType",
    "Upstream",
    "UpstreamEntity",
    "Waiver",
    "contacts_check",
]
