"""Accounts, subjects, groups, permissions and tokens: the portal's only access rules."""
