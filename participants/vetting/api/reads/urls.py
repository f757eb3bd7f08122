from participants.vetting.api.base import routes
from participants.vetting.api.reads import authorities, factors, identities, institutions

_VIEWS = {
    "identity": identities.IdentitiesView,
    "identity/<identity_id>": identities.IdentityView,
    "profile/<identity_id>": identities.ProfileView,
    "audit-log/second-factors": identities.AuditLogView,
    "authorization/may-register-self-asserted-tokens/<identity_id>": (
        identities.MayRegisterSelfAssertedView
    ),
    "authorization/may-register-recovery-tokens/<identity_id>": (
        identities.MayRegisterRecoveryTokensView
    ),
    "authorization/may-self-vet-using-self-asserted-token/<identity_id>": identities.MaySelfVetView,
    "unverified-second-factors": factors.UnverifiedFactorsView,
    "unverified-second-factor/<second_factor_id>": factors.UnverifiedFactorView,
    "verified-second-factors": factors.VerifiedFactorsView,
    "verified-second-factors-of-identity": factors.OwnVerifiedFactorsView,
    "verified-second-factor/<second_factor_id>": factors.VerifiedFactorView,
    "verified-second-factor/<second_factor_id>/skip-prove-possession": factors.SkipPossessionView,
    "vetted-second-factors": factors.VettedFactorsView,
    "vetted-second-factor/<second_factor_id>": factors.VettedFactorView,
    "ra-second-factors": factors.RaFactorsView,
    "ra-second-factors-export": factors.RaFactorsExportView,
    "recovery_tokens": factors.RecoveryTokensView,
    "recovery_token/<recovery_token_id>": factors.RecoveryTokenView,
    "sraa": authorities.SraasView,
    "sraa/<path:name_id>": authorities.SraaView,
    "registration-authority": authorities.AuthoritiesView,
    "registration-authority/<identity_id>": authorities.AuthorityView,
    "ra-listing": authorities.ListingsView,
    "ra-listing/<identity_id>": authorities.ListingView,
    "ra-listing/<identity_id>/<institution>": authorities.ListingAtView,
    "ra-candidate": authorities.CandidatesView,
    "ra-candidate/<identity_id>": authorities.CandidateView,
    "institution-listing": institutions.InstitutionsView,
    "institution-configuration-options/<institution>": institutions.OptionsView,
    "ra-location": institutions.LocationsView,
    "ra-location/<ra_location_id>": institutions.LocationView,
    "vetting-type-hint/<institution>": institutions.HintsView,
}

urlpatterns = [url for template, view in _VIEWS.items() for url in routes(template, view)]
