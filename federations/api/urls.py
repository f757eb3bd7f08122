from rest_framework.routers import SimpleRouter

from federations.api.change_requests import ChangeRequestViewSet

router = SimpleRouter()
router.register("change-requests", ChangeRequestViewSet, basename="change-request")

urlpatterns = router.urls
