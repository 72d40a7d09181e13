"""Arrays, errors, files and text. It imports nothing else of HAPS."""
