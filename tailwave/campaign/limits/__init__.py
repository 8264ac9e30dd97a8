"""Limit lines: their keys in a campaign, their geometry, their tables, and the built-in ones."""
