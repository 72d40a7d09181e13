"""From columns and a mapping to a cohort. Nothing here guesses a mapping."""
