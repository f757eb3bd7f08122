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
from federations.models.imports import Import, ImportBatch
from federations.models.links import Membership, OwnService, Registration, Sponsorship
from federations.models.metadata import EntityMetadata, FederationMetadata, Metadata
from federations.models.schemas import EntitySchema, FederationSchema, Schema

__all__ = [
    "MAX_CONTACTS",
    "BarredKey",
    "ChangeRequest",
    "CheckProgress",
    "Document",
    "Draft",
    "EntityMetadata",
    "EntitySchema",
    "Federation",
    "FederationContact",
    "FederationMetadata",
    "FederationSchema",
    "Import",
    "ImportBatch",
    "Membership",
    "Metadata",
    "OwnService",
    "Registration",
    "Schema",
    "Sponsorship",
    "StoredFinding",
    "Waiver",
    "contacts_check",
]
