"""One command per file. Each imports its work when it is called, so that --help is instant."""
