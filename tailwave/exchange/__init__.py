"""Solves as files: import, export and the hand-off."""
