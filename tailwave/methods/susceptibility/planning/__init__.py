"""What to test next on the bench, and what that would buy."""
