"""From a sweep file to runs, to a back end, to the store."""
