"""The parts of the Diagnostics page."""
