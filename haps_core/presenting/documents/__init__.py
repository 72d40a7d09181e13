"""Self-contained HTML to print or send."""
