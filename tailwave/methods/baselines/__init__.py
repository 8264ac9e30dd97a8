"""The plain methods that the others are measured against."""
