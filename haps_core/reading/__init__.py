"""From files as people keep them to a cohort, with a report of all that was done."""
