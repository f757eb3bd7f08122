"""The federation that someone is applying to travels in the address, as ?federation=SLUG."""

from django.db.models import QuerySet
from django.http import HttpRequest

from federations.models import Federation


def federation_asked(request: HttpRequest, among: QuerySet[Federation]) -> Federation | None:
    """The one that the address names, if it is among these, or else the only one there is."""
    candidates, slug = list(among), request.GET.get("federation")
    if slug is None:
        return candidates[0] if len(candidates) == 1 else None
    return next((each for each in candidates if each.slug == slug), None)


def with_federation(url: str, federation: Federation | None) -> str:
    return f"{url}?federation={federation.slug}" if federation else url
