"""The model as a Pyomo program, and its solvers. Pyomo is slow to import, so this is done late."""
