"""The benchmark problems, one suite a file, and their registry."""
