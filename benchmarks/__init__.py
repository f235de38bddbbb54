"""The planner beside the textbook model and other tools: `python -m benchmarks`."""
