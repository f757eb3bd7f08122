from tenants.access.admin import groups, subjects, tokens

__all__ = ["groups", "subjects", "tokens"]
