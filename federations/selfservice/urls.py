from django.urls import include, path

app_name = "portal"
urlpatterns = [
    path("", include("federations.selfservice.entities.urls")),
    path("", include("federations.selfservice.organisations.urls")),
]
