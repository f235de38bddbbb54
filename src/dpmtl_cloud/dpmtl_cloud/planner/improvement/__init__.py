"""Making a plan cheaper, by changing a few robots at a time."""
