"""The types that every layer shares, and the one parser of units."""
