"""dpmtl's simulators, RViz views and launch files."""
