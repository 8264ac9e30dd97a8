"""From what a solve gave to how it stands against the criterion."""
