from federation_portal.control_room import lists

__all__ = ["lists"]
