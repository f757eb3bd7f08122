from django.urls import include, path
from rest_framework.routers import SimpleRouter

from federations.api import (
    categories,
    chains,
    feeds,
    hosting,
    keys,
    marks,
    moves,
    rules,
    saml,
    superiors,
    upstreams,
)
from federations.api.change_requests import ChangeRequestViewSet
from federations.api.findings import FindingViewSet, WaiverViewSet
from federations.api.imports import ImportViewSet
from federations.api.registrations import RegistrationViewSet
from federations.api.review_rules import ReviewRulesViewSet

router = SimpleRouter()
router.register("change-requests", ChangeRequestViewSet, basename="change-request")
router.register("findings", FindingViewSet, basename="finding")
router.register("imports", ImportViewSet, basename="import")
router.register("registrations", RegistrationViewSet, basename="registration")
router.register("review-rules", ReviewRulesViewSet, basename="review-rules")
router.register("chains", chains.ChainViewSet, basename="chain")
router.register("endpoints", keys.EndpointSettingsViewSet, basename="endpoints")
router.register("hosted-entities", hosting.HostedViewSet, basename="hosted-entity")
router.register("impact-previews", rules.ImpactPreviewViewSet, basename="impact-preview")
router.register("keys", keys.KeyViewSet, basename="keys")
router.register("migrations", moves.MoveViewSet, basename="migration")
router.register("playground", rules.PlaygroundViewSet, basename="playground")
router.register("registration-rules", rules.RegistrationRulesViewSet, basename="registration-rules")
router.register("rules", rules.RulesViewSet, basename="rules")
router.register("superiors", superiors.SuperiorViewSet, basename="superior")
router.register("trust-mark-types", marks.MarkTypeViewSet, basename="trust-mark-type")
router.register("trust-marks", marks.MarkViewSet, basename="trust-mark")
router.register("saml", saml.SamlViewSet, basename="saml")
router.register("feeds", feeds.FeedViewSet, basename="feed")
router.register("upstreams", upstreams.UpstreamViewSet, basename="upstream")
router.register("categories", categories.CategoryViewSet, basename="category")
router.register("category-grants", categories.CategoryGrantViewSet, basename="category-grant")
router.register("waivers", WaiverViewSet, basename="waiver")

urlpatterns = [
    *router.urls,
    path("", include("federations.api.history")),
    path("", include("federations.api.organisations")),
    path("", include("federations.incidents.api")),
]
