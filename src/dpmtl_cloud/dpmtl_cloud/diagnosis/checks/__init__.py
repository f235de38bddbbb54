"""The checks. Each module finds one kind of cause."""
