"""The members' pages, under /portal/."""
