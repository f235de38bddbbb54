"""dpmtl's planner: margins, the mixed-integer program and the mission's coordinator."""
