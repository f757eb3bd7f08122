from tenants.registry.admin import TenantAdmin

__all__ = ["TenantAdmin"]
