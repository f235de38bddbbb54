"""Pictures of scenarios and runs. `scene` decides what they show, and the others render it."""
