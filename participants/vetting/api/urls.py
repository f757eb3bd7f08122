from django.urls import include, path, re_path

from participants.vetting.api.base import UnknownView

urlpatterns = [
    path("stepup/", include("participants.vetting.api.reads.urls")),
    path("stepup/", include("participants.vetting.api.write_urls")),
    re_path(r"^stepup(?:/[\s\S]*)?\Z", UnknownView.as_view()),
]
