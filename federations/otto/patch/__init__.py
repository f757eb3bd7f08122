"""PATCH (OTTO API 3.4): reads operations, and turns them into the body of an equivalent PUT."""

from federations.otto.patch.applying import Shape, patch_apply
from federations.otto.patch.operations import Operation, Selector, operations_read

__all__ = ["Operation", "Selector", "Shape", "operations_read", "patch_apply"]
