from federations.admin import catalogue, change_requests, entities, federations, participants

__all__ = ["catalogue", "change_requests", "entities", "federations", "participants"]
