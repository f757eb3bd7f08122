"""This package's part of /api/v1/: what OTTO has no words for."""
