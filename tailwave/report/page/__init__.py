"""report.html: its chapters, its template and its files."""
