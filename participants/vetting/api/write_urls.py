"""The routes under /stepup/ that change something."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
