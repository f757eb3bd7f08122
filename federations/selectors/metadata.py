"""The Metadata records that are derived from signed documents, and never stored."""

from collections.abc import Collection
from datetime import UTC, datetime

from entities.openid.statements import CONFIGURATION_PATH, STATEMENT_MEDIA_TYPE
from federations.models import Document, Metadata
from federations.selectors.registrations import statement_url


def derived_metadata(uids: Collection[str]) -> list[Metadata]:
    """Each has the id of its federation or registration, so it lasts as its document is renewed."""
    documents = Document.objects.defer("body")
    configurations = documents.select_related("federation").filter(
        kind=Document.Kind.CONFIGURATION, subject="", federation__uid__in=uids
    )
    statements = documents.select_related("registration__federation").filter(
        kind=Document.Kind.STATEMENT, registration__uid__in=uids
    )
    return [_derived(document) for document in (*configurations, *statements)]


def _derived(document: Document) -> Metadata:
    if registration := document.registration:
        uid, url = registration.uid, statement_url(registration)
    else:
        uid, url = document.federation.uid, document.federation.endpoint(CONFIGURATION_PATH)
    return Metadata(
        uid=uid,
        category="OpenID",
        metadata_format=STATEMENT_MEDIA_TYPE,
        expiration=datetime.fromtimestamp(document.expires_at, UTC),
        extensions={"url": url, "readOnly": True},
    )
