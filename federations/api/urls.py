from rest_framework.routers import SimpleRouter

from federations.api import (
    categories,
    chains,
    change_requests,
    chases,
    entities,
    feeds,
    findings,
    history,
    hosting,
    imports,
    keys,
    marks,
    memberships,
    moves,
    organisations,
    registrations,
    review_rules,
    rules,
    saml,
    superiors,
    upstreams,
)
from federations.incidents import api as incidents

router = SimpleRouter()
router.register("barred-keys", incidents.BarredKeyViewSet, basename="barred-key")
router.register("categories", categories.CategoryViewSet, basename="category")
router.register("category-grants", categories.CategoryGrantViewSet, basename="category-grant")
router.register("chains", chains.ChainViewSet, basename="chain")
router.register("change-requests", change_requests.ChangeRequestViewSet, basename="change-request")
router.register("chases", chases.ChaseViewSet, basename="chase")
router.register("endpoints", keys.EndpointSettingsViewSet, basename="endpoints")
router.register("entities", entities.EntityViewSet, basename="entity")
router.register("feeds", feeds.FeedViewSet, basename="feed")
router.register("findings", findings.FindingViewSet, basename="finding")
router.register("hosted-entities", hosting.HostedViewSet, basename="hosted-entity")
router.register("impact-previews", rules.ImpactPreviewViewSet, basename="impact-preview")
router.register("imports", imports.ImportViewSet, basename="import")
router.register("incidents", incidents.IncidentViewSet, basename="incident")
router.register("keys", keys.KeyViewSet, basename="keys")
router.register("link-checks", chases.LinkCheckViewSet, basename="link-check")
router.register("memberships", memberships.MembershipViewSet, basename="membership")
router.register("migrations", moves.MoveViewSet, basename="migration")
router.register("organisations", organisations.OrganisationViewSet, basename="organisation")
router.register("playground", rules.PlaygroundViewSet, basename="playground")
router.register("registration-rules", rules.RegistrationRulesViewSet, basename="registration-rules")
router.register("registrations", registrations.RegistrationViewSet, basename="registration")
router.register("review-rules", review_rules.ReviewRulesViewSet, basename="review-rules")
router.register("rules", rules.RulesViewSet, basename="rules")
router.register("saml", saml.SamlViewSet, basename="saml")
router.register("superiors", superiors.SuperiorViewSet, basename="superior")
router.register("trust-mark-types", marks.MarkTypeViewSet, basename="trust-mark-type")
router.register("trust-marks", marks.MarkViewSet, basename="trust-mark")
router.register("upstreams", upstreams.UpstreamViewSet, basename="upstream")
router.register("waivers", findings.WaiverViewSet, basename="waiver")

urlpatterns = [*router.urls, *history.urlpatterns]
