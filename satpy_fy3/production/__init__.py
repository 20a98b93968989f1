"""Keeping periods' outputs up to date."""
