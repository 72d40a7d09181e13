"""How far the intervals can be trusted."""
