"""The rounds of a campaign and its resume, whatever runs its solves."""
