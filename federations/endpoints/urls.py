"""The URLs under a federation's identifier."""

from django.urls import path, re_path

from federations.endpoints import api, pages

endpoint_patterns = [
    path(".well-known/openid-federation", api.ConfigurationView.as_view()),
    path("fetch", api.FetchView.as_view()),
    path("list", api.ListView.as_view()),
    path("list_extended", api.ExtendedListView.as_view()),
    path("resolve", api.ResolveView.as_view()),
    path("trust_mark", api.MarkView.as_view()),
    path("trust_mark_list", api.MarkListView.as_view()),
    path("trust_mark_status", api.MarkStatusView.as_view()),
    path("historical_keys", api.HistoricalKeysView.as_view()),
    path("subordinate_events", api.EventsView.as_view()),
    path("collection", api.CollectionView.as_view()),
    path("jwks.json", api.KeysView.as_view()),
]

# Under the tenant's issuer, since one entity may be in several federations.
hosted_pattern = re_path(
    r"^hosted/(?P<id>[0-9a-f]{24})/\.well-known/openid-federation\Z",
    api.HostedConfigurationView.as_view(),
)

urlpatterns = [path("", pages.federation_page), *endpoint_patterns]
