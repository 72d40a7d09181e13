"""From settings and a cohort to calibrated models: who trains, and who calibrates."""
