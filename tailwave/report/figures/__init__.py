"""Matplotlib figures of a result. None of them touches pyplot or a screen."""
