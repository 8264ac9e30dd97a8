"""What people read: the summary, the figures and the HTML page."""
