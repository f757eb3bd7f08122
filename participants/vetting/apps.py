from django.apps import AppConfig


class VettingConfig(AppConfig):
    name = "participants.vetting"
