"""Sizes past which input is refused at once."""

MAX_SCENARIO_BYTES = 4_000_000  # room for MAX_ATOMS, written out
MAX_TRACE_BYTES = 250_000_000
MAX_MAP_BYTES = 200_000_000
MAX_MAP_CELLS = 50_000_000
MAX_MAP_CORNERS = 400_000  # of the outline of the cells that are not free
MAX_YAML_NODES = 200_000  # with aliases expanded
MAX_YAML_DEPTH = 16
MAX_AGENTS = 128  # with each alternative counted as one
MAX_COMBINATIONS = 64  # of three or more robots' alternatives, for one part of a formula
MAX_REGIONS = 2_000
MAX_REGION_NAME = 128  # characters
MAX_VERTICES = 256
MAX_HORIZON = 5_000  # steps; also bounds `period` and `warmup`
MAX_NESTING = 64
MAX_ATOMS = 100_000  # with groups, quantifiers and `collision` written out
MAX_REREAD_WORDS = 2_000_000  # that quantifiers add to a formula
MAX_ABS = 6  # in one comparison; each doubles its atoms
MAX_MAGNITUDE = 1e9
