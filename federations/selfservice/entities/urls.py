from django.urls import include, path, re_path

from federations.selfservice.entities.views import (
    drafts,
    editor,
    entity,
    home,
    keys,
    promotion,
    trust,
)
from federations.selfservice.saml import views as saml

entity_patterns = [
    path("", entity.EntityView.as_view(), name="entity"),
    path("edit/", editor.EntityEditView.as_view(), name="entity_edit"),
    path("check/", entity.CheckView.as_view(), name="entity_check"),
    path("withdraw/<slug:change_request>/", entity.WithdrawView.as_view(), name="entity_withdraw"),
    path("leave/<slug:federation>/", entity.LeaveView.as_view(), name="entity_leave"),
    path("delete/", entity.DeleteView.as_view(), name="entity_delete"),
    path("promote/<slug:federation>/", promotion.PromoteView.as_view(), name="entity_promote"),
    path("keys/", keys.KeyChangeView.as_view(), name="entity_keys"),
    path("keys/check/", keys.KeyCheckView.as_view(), name="entity_keys_check"),
    path("keys/remove/", keys.KeyRemovalView.as_view(), name="entity_keys_remove"),
    path("keys/leaked/", keys.LeakView.as_view(), name="entity_keys_leaked"),
    path("chain/", trust.ChainView.as_view(), name="entity_chain"),
    path("chain/check/", trust.ChainCheckView.as_view(), name="entity_chain_check"),
    path("marks/", trust.MarksView.as_view(), name="entity_marks"),
    path("marks/apply/<slug:mark_type>/", trust.MarkApplyView.as_view(), name="entity_mark_apply"),
    path(
        "marks/withdraw/<slug:change_request>/",
        trust.MarkWithdrawView.as_view(),
        name="entity_mark_withdraw",
    ),
    path("hosting/", trust.HostingView.as_view(), name="entity_hosting"),
    path("saml/", saml.DescriptorView.as_view(), name="entity_saml"),
    path("saml/paste/", saml.ReplaceView.as_view(), name="entity_saml_paste"),
    re_path(
        r"^saml/(?P<section>names|logos|contacts|certificates)/\Z",
        saml.SectionView.as_view(),
        name="entity_saml_section",
    ),
]

organisation_patterns = [
    path("entities/add/", drafts.EntityAddView.as_view(), name="entity_add"),
    path("entities/hosted/", trust.HostedAddView.as_view(), name="hosted_add"),
    path("entities/saml/", saml.AddView.as_view(), name="saml_add"),
    path("drafts/<slug:draft>/", editor.NewEntityView.as_view(), name="draft"),
]

urlpatterns = [
    path("", home.HomeView.as_view(), name="home"),
    path("drafts/<slug:draft>/discard/", drafts.DiscardView.as_view(), name="draft_discard"),
    path("entities/<slug:entity>/", include(entity_patterns)),
    path("organisations/<slug:organisation>/", include(organisation_patterns)),
]
