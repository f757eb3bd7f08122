from typing import Any

from federations.models import Document
from tenants.doors.jws import jws_read


def document_context(document: Document | None, url: str) -> dict[str, Any]:
    """What the page needs that shows a document exactly as served, and decoded."""
    token = jws_read(bytes(document.body).decode()) if document else None
    return {"document": document, "token": token, "url": url}
