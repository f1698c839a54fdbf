"""The optimisers, one method or family a file, and their registry."""
