"""dpmtl's simulators, launch files, reports and command line."""
