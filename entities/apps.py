from django.apps import AppConfig


class EntitiesConfig(AppConfig):
    name = "entities"

    def ready(self) -> None:
        from entities.models import Entity
        from tenants.access.resources import resource_kind_register

        resource_kind_register(Entity, role_folder="entities", covered_by="participant")
