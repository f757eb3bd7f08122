"""The URLs under a federation's identifier."""

from django.urls import path, re_path

from federations.endpoints import api, pages, saml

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
    re_path(r"^saml/(?P<feed>[a-z]+)\.xml\Z", saml.feed_view),
    re_path(r"^saml/(?P<certificate>signing|next)\.crt\Z", saml.certificate_view),
    path("saml/mdq/entities", saml.query_view),
    re_path(r"^saml/mdq/entities/(?P<entity_id>[\s\S]*)\Z", saml.query_view),
]

# Under the tenant's issuer, since one entity may be in several federations.
hosted_pattern = re_path(
    r"^hosted/(?P<id>[0-9a-f]{24})/\.well-known/openid-federation\Z",
    api.HostedConfigurationView.as_view(),
)

# Under the tenant's issuer, by the federation's slug.
slug_patterns = [path("", pages.federation_page), *endpoint_patterns]

# Under any other base URL: a federation's identifier, or an alias of its SAML.
urlpatterns = [
    path("", saml.base_page),
    *endpoint_patterns,
    path("entities", saml.aliased_query_view),
    re_path(r"^entities/(?P<entity_id>[\s\S]*)\Z", saml.aliased_query_view),
]
