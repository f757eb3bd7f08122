from django.urls import include, path
from rest_framework.routers import SimpleRouter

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
router.register("waivers", WaiverViewSet, basename="waiver")

urlpatterns = [
    *router.urls,
    path("", include("federations.api.history")),
    path("", include("federations.api.organisations")),
    path("", include("federations.incidents.api")),
]
