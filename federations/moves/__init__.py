"""Migration: moving an existing anchor's subordinates in."""
