"""Studies that plan or run a mission many times."""
