"""Laws learned from a table of measurements, and what the size of the table costs."""
