from rest_framework.routers import SimpleRouter

from federations.api.change_requests import ChangeRequestViewSet
from federations.api.imports import ImportViewSet
from federations.api.registrations import RegistrationViewSet

router = SimpleRouter()
router.register("change-requests", ChangeRequestViewSet, basename="change-request")
router.register("imports", ImportViewSet, basename="import")
router.register("registrations", RegistrationViewSet, basename="registration")

urlpatterns = router.urls
