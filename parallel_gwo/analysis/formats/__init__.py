"""Tables and the page as text, in which labels stay plain text."""
