"""The parts of the desk that someone has a use for. Each page checks their authority itself."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext

from participants.vetting.models import Identity, Listing
from tenants.access.models import Action
from tenants.access.sessions import request_grants, request_subject


@dataclass(frozen=True)
class Section:
    route: str
    label: str

    @property
    def url(self) -> str:
        return reverse(f"vetting:{self.route}")


def desk_sections(request: HttpRequest) -> list[Section]:
    cache = vars(request)
    if "_desk_sections" not in cache:
        cache["_desk_sections"] = _sections_read(request)
    sections: list[Section] = cache["_desk_sections"]
    return sections


def _sections_read(request: HttpRequest) -> list[Section]:
    subject = request_subject(request)
    if subject is None:
        return []
    listings = Listing.objects.filter(identity=OuterRef("pk"))
    roles = Identity.objects.filter(subject=subject).values_list(
        "is_sraa", Exists(listings.filter(role=Listing.Role.RAA)), Exists(listings)
    )
    is_sraa, is_raa, is_ra = roles.first() or (False, False, False)
    sections = []
    if is_sraa or is_ra:
        sections += [Section("desk", gettext("Vet")), Section("search", gettext("Factors"))]
    if is_sraa or is_raa:
        sections += [
            Section("authorities", gettext("Authorities")),
            Section("locations", gettext("Locations")),
        ]
    if is_sraa or request_grants(request).cover_tenant(Action.ADMIN):
        sections += [
            Section("institutions", gettext("Institutions")),
            Section("identities", gettext("Forget someone")),
        ]
    return sections
