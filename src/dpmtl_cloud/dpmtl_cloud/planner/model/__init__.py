"""The mixed-integer model, as an and/or circuit over half-spaces."""
