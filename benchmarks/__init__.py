"""Speed and memory, measured against a yardstick in the same run. See docs/performance.md."""
