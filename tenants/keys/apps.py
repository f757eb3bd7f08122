from django.apps import AppConfig


class KeysConfig(AppConfig):
    name = "tenants.keys"
