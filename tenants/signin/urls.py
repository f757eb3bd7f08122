from django.urls import path

from tenants.access import views

urlpatterns = [path("sign-in/<slug:secret>", views.sign_in)]
