"""The rounds of a campaign, whatever runs its solves."""
