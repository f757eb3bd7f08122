from django.urls import include, path

from federations.selfservice.organisations import (
    applying,
    domains,
    joining,
    overview,
    people,
    tokens,
)

_organisation = [
    path("", overview.OverviewView.as_view(), name="organisation"),
    path("details/", overview.DetailsView.as_view(), name="organisation_details"),
    path("contacts/", overview.ContactsView.as_view(), name="organisation_contacts"),
    path("confirm/", overview.ConfirmView.as_view(), name="organisation_confirm"),
    path("apply/", applying.FurtherApplicationView.as_view(), name="organisation_apply"),
    path(
        "applications/<slug:application>/withdraw/",
        applying.WithdrawView.as_view(),
        name="application_withdraw",
    ),
    path("delete/", applying.DiscardView.as_view(), name="organisation_delete"),
    path("domains/", domains.DomainsView.as_view(), name="organisation_domains"),
    path("domains/<domain>/", domains.DomainView.as_view(), name="organisation_domain"),
    path("domains/<domain>/remove/", domains.DomainRemoveView.as_view(), name="domain_remove"),
    path("tokens/", tokens.TokensView.as_view(), name="organisation_tokens"),
    path("tokens/<slug:token>/revoke/", tokens.RevokeView.as_view(), name="token_revoke"),
    path("people/", people.PeopleView.as_view(), name="organisation_people"),
]
# Under each of the two lists of people, which link to them by a relative path.
_people = [
    path("<slug:person>/", people.PersonView.as_view()),
    path("<slug:person>/remove/", people.RemoveView.as_view()),
    path("invitations/<slug:invitation>/cancel/", people.UninviteView.as_view()),
]

urlpatterns = [
    path("join/", joining.JoinView.as_view(), name="join"),
    path("join/<slug:secret>/", joining.link_answer, name="join_link"),
    path("apply/", applying.ApplicantView.as_view(), name="apply"),
    path("organisations/<slug:organisation>/", include(_organisation)),
    path("organisations/<slug:organisation>/people/", include(_people)),
    path("entities/<slug:entity>/suppliers/", people.PeopleView.as_view(), name="entity_suppliers"),
    path("entities/<slug:entity>/suppliers/", include(_people)),
]
