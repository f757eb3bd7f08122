"""The URLs under a federation's identifier."""

from django.urls import path

from federations.endpoints import api, pages

endpoint_patterns = [
    path(".well-known/openid-federation", api.ConfigurationView.as_view()),
    path("fetch", api.FetchView.as_view()),
    path("list", api.ListView.as_view()),
    path("list_extended", api.ExtendedListView.as_view()),
    path("jwks.json", api.KeysView.as_view()),
]

urlpatterns = [path("", pages.federation_page), *endpoint_patterns]
