"""Sizes past which input is refused at once."""

MAX_SCENARIO_BYTES = 1_000_000
MAX_TRACE_BYTES = 250_000_000
MAX_MAP_BYTES = 200_000_000
MAX_MAP_CELLS = 50_000_000
MAX_MAP_CORNERS = 400_000  # of the outline of the cells that are not free
MAX_YAML_NODES = 200_000  # with aliases expanded
MAX_YAML_DEPTH = 16
MAX_AGENTS = 128
MAX_REGIONS = 2_000
MAX_REGION_NAME = 128  # characters
MAX_VERTICES = 256
MAX_HORIZON = 5_000  # steps; also bounds `period` and `warmup`
MAX_NESTING = 64
MAX_ATOMS = 100_000  # with `collision` expanded into pairs
MAX_MAGNITUDE = 1e9
