"""The `filter` parameter (OTTO API 1.4.2): JSPath, parsed and interpreted within fixed limits."""

from federations.otto.jspath.filter import Filter, filter_parse
from federations.otto.jspath.limits import InvalidFilter

__all__ = ["Filter", "InvalidFilter", "filter_parse"]
