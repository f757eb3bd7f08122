from federations.admin import entities, federations, participants

__all__ = ["entities", "federations", "participants"]
