"""One adapter per file, and the analytical models."""
