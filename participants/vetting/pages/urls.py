from django.urls import include, path

from participants.vetting.pages import (
    adding,
    authorities,
    confirming,
    desk,
    forgetting,
    institutions,
    locations,
    own_factors,
    searching,
)

_own = [
    path("", own_factors.FactorsView.as_view(), name="factors"),
    path("add/passkey/", adding.passkey_add, name="passkey_add"),
    path("add/app/", adding.app_add, name="app_add"),
    path("recovery-codes/", adding.recovery_codes, name="recovery_codes"),
    path("confirm/<slug:nonce>/", confirming.confirm, name="confirm"),
    path("<slug:factor>/vet/", own_factors.SelfVetView.as_view(), name="self_vet"),
    path("<slug:factor>/revoke/", own_factors.OwnRevokeView.as_view(), name="own_revoke"),
]
_vetting = [
    path("", desk.FindView.as_view(), name="desk"),
    path("vet/<slug:code>/", desk.ProveView.as_view(), name="prove"),
    path("vet/<slug:code>/document/", desk.VetView.as_view(), name="vet"),
    path("factors/", searching.SearchView.as_view(), name="search"),
    path("factors/export.<slug:file_format>", searching.ExportView.as_view(), name="export"),
    path("factors/<slug:factor>/revoke/", searching.RevokeView.as_view(), name="revoke"),
    path("people/<slug:identity>/", searching.PersonView.as_view(), name="person"),
    path("forget/", forgetting.IdentitiesView.as_view(), name="identities"),
    path("forget/<slug:identity>/", forgetting.ForgetView.as_view(), name="forget"),
]
_LISTING = "authorities/<slug:identity>/<slug:institution>/"
_authorities = [
    path("authorities/", authorities.AuthoritiesView.as_view(), name="authorities"),
    path(_LISTING, authorities.ListingView.as_view(), name="listing"),
    path(f"{_LISTING}retract/", authorities.RetractView.as_view(), name="retract"),
    path("candidates/", authorities.CandidatesView.as_view(), name="candidates"),
    path("candidates/<slug:identity>/", authorities.AccreditView.as_view(), name="accredit"),
]
_locations_of_one = [
    path("", locations.LocationsView.as_view(), name="locations_of"),
    path("add/", locations.LocationView.as_view(), name="location_add"),
    path("<slug:location>/", locations.LocationView.as_view(), name="location"),
    path("<slug:location>/remove/", locations.LocationRemoveView.as_view(), name="location_remove"),
]
_one_institution = [
    path("", institutions.OptionsView.as_view(), name="institution"),
    path("allow/", institutions.AllowListView.as_view(), name="institution_allow"),
    path(
        "disallow/", institutions.AllowListView.as_view(allows=False), name="institution_disallow"
    ),
]

app_name = "vetting"
urlpatterns = [
    path("factors/", include(_own)),
    path("desk/", include(_vetting + _authorities)),
    path("desk/locations/", locations.InstitutionChoiceView.as_view(), name="locations"),
    path("desk/locations/<slug:institution>/", include(_locations_of_one)),
    path("desk/institutions/", institutions.InstitutionsView.as_view(), name="institutions"),
    path("desk/institutions/<slug:institution>/", include(_one_institution)),
]
