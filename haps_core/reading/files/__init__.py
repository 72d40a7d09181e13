"""From bytes to typed columns. Nothing here knows what a column means."""
