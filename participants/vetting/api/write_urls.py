"""The routes under /stepup/ that change something."""

from participants.vetting.api import writing
from participants.vetting.api.base import routes

urlpatterns = [
    *routes("command", writing.CommandView),
    *routes("management/institution-configuration", writing.ConfigurationView),
    *routes("management/whitelist", writing.AllowListView),
    *routes("management/whitelist/add", writing.AllowListAddView),
    *routes("management/whitelist/remove", writing.AllowListRemoveView),
    *routes("management/whitelist/replace", writing.AllowListReplaceView),
    *routes("management/forget-identity", writing.ForgetView),
    *routes("deprovision/<path:name_id>/dry-run", writing.DryRunView),
    *routes("deprovision/<path:name_id>", writing.DeprovisionView),
]
