"""Seeded floor plans on a grid of 1 m, and missions on them."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path

import dpmtl
from benchmarks.cases import Case
from dpmtl_core.arrays import Array, Mask
from dpmtl_core.map_file import load_map
from dpmtl_core.scenario import Scenario
from dpmtl_core.yaml_tree import read_tree

_ROBOT = {"radius": 0.25, "max_accel": 1.1, "max_speed": 1.5}
_NOISY = {
    "radius": 0.25,
    "max_accel": 0.3,
    "max_speed": 1.0,
    "start_sigma": 0.05,
    "process_noise": 0.005,
    "gain": {"position": 0.5, "velocity": 1.4},
    "tracking_error": 0.12,
    "privacy": {"epsilon": 1, "delta": 1e-5, "adjacency": 0.05},
}


def scattered(size: int, draw: np.random.Generator, share: float = 0.1) -> Mask:
    """Single blocks. True is a cell that is blocked; the first index is x."""
    return draw.random((size, size)) < share


def rooms(size: int, draw: np.random.Generator) -> Mask:
    """Rooms of 3 m by 3 m, with doors of 1 m in most of their walls."""
    blocked = np.zeros((size, size), dtype=bool)
    blocked[::4], blocked[:, ::4] = True, True
    for wall, room in np.ndindex(size // 4 - 1, size // 4):
        for grid in (blocked, blocked.T):
            grid[4 * wall + 4, 4 * room + draw.integers(1, 4)] = draw.random() < 0.2
    return blocked


def maze(size: int, draw: np.random.Generator) -> Mask:
    """Corridors of 2 m with one way between any two places, by depth-first search."""
    count, blocked = size // 3, np.ones((size, size), dtype=bool)
    stack, seen = [(0, 0)], {(0, 0)}
    while stack:
        x, y = stack[-1]
        around = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        if not (
            new := [one for one in around if 0 <= min(one) <= max(one) < count and one not in seen]
        ):
            stack.pop()
            continue
        stack.append(to := new[draw.integers(len(new))])
        seen.add(to)
        (left, right), (low, high) = sorted((x, to[0])), sorted((y, to[1]))
        blocked[3 * left + 1 : 3 * right + 3, 3 * low + 1 : 3 * high + 3] = False
    return blocked


def shelves(size: int, _: np.random.Generator) -> Mask:
    """A warehouse: racks of 10 m by 2 m with aisles of 1 m, and open floor at both ends."""
    blocked = np.zeros((size, 2 * size // 5), dtype=bool)
    x, y = np.indices(blocked.shape)
    return np.asarray((x % 11 > 0) & (y % 3 > 0) & (x // 11 >= 2) & (x // 11 < size // 11 - 2))


def boxes(blocked: Mask) -> Iterator[dict[str, list[int]]]:
    """Rectangles that cover the blocked cells."""
    left = blocked.copy()
    for x, y in np.argwhere(blocked).tolist():
        if left[x, y]:
            high = y + int(np.append(left[x, y:], False).argmin())
            right = x + int(np.append(left[x:, y:high].all(axis=1), False).argmin())
            left[x:right, y:high] = False
            yield {"x": [x, right], "y": [y, high]}


def grid_graph(free: Mask) -> coo_array:
    """Between free cells that share a side."""
    number = np.arange(free.size).reshape(free.shape)
    pairs = [
        np.stack([ids[:-1][both], ids[1:][both]])
        for ids, cells in ((number, free), (number.T, free.T))
        for both in [cells[:-1] & cells[1:]]
    ]
    ends = np.hstack(pairs).astype(np.int32)
    return coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(free.size, free.size))


def _reachable_cells(free: Mask) -> Array:
    labels = connected_components(grid_graph(free), directed=False)[1]
    return np.flatnonzero(labels == np.bincount(labels[free.ravel()]).argmax())


def crossing(
    floor: Callable[[int, np.random.Generator], Mask], size: int, robots: int, pace: float = 2.2
) -> Scenario:
    """Each robot goes to a cell of its own. The longest way gets `pace` steps a metre."""
    draw = np.random.default_rng(size + robots)
    blocked = floor(size, draw)
    cells = _reachable_cells(~blocked)
    starts, goals = (draw.choice(cells, robots, replace=False) for _ in range(2))
    ways = shortest_path(grid_graph(~blocked).tocsr(), directed=False, indices=starts)
    horizon = int(pace * ways[np.arange(robots), goals].max()) + 10
    starts, goals = (
        np.column_stack(np.unravel_index(one, blocked.shape)) + 0.5 for one in (starts, goals)
    )
    walls = {f"b{i}": box for i, box in enumerate(boxes(blocked))}
    visits = " & ".join(f"in(r{i}, g{i})" for i in range(robots))
    return dpmtl.build_scenario(
        step=1,
        workspace={"x": [0.3, len(blocked) - 0.3], "y": [0.3, blocked.shape[1] - 0.3]},
        regions=walls
        | {f"g{i}": {"center": goal, "size": [0.8, 0.8]} for i, goal in enumerate(goals)},
        groups={"walls": list(walls)},
        defaults=_ROBOT,
        agents={f"r{i}": {"start": start} for i, start in enumerate(starts)},
        spec=f"G[{horizon},{horizon}] ({visits}) & G !touches(robots, walls) & G !collision",
        guarantee={"margin": 0.05},
    )


def long_patrol(steps: int) -> Scenario:
    """Two robots share the watch over four corners round a block, at probability 0.99."""
    corners = {"a": [1.5, 1.5], "b": [10.5, 1.5], "c": [10.5, 8.5], "d": [1.5, 8.5]}
    regions = {name: {"center": at, "size": [1.5, 1.5]} for name, at in corners.items()}
    return dpmtl.build_scenario(
        step=4,
        warmup=4,
        end_at_rest=True,
        workspace={"x": [0, 12], "y": [0, 10]},
        regions=regions | {"core": {"x": [4, 8], "y": [3.5, 6.5]}},
        groups={"corners": list(corners)},
        defaults=_NOISY,
        agents={"r1": {"start": corners["a"]}, "r2": {"start": corners["c"]}},
        spec=f"forall place in corners (G[0,{steps - 30}] F[0,30] in(robots, place))"
        " & G !touches(robots, core) & G !collision",
        guarantee={"probability": 0.99},
    )


def pick_and_drop(map_file: Path, robots: int = 10, seed: int = 0) -> Scenario | None:
    """On a Nav2 map, each robot waits at one roomy place and then at another, if there is room."""
    keys = {"step": 2, "map": str(map_file), "guarantee": {"probability": 0.99}, "defaults": _NOISY}
    grid = load_map(read_tree(json.dumps(str(map_file.absolute())), "benchmark")).grid
    room = distance_transform_edt(np.pad(grid.free, 1))[1:-1, 1:-1] * grid.resolution
    cells = _reachable_cells(room > 0.6)
    cells = np.random.default_rng(seed).permutation(cells[room.ravel()[cells] > 0.8])[:5000]
    rows, columns = np.unravel_index(cells, room.shape)
    places: list[Array] = []
    for point in grid.corners(np.column_stack([columns, rows, columns + 1, rows + 1])).mean(axis=1):
        if len(places) < 3 * robots and all(np.linalg.norm(point - one) > 1.5 for one in places):
            places.append(point)
    if len(places) < 3 * robots:
        return None
    leg = int(np.ptp(places, axis=0).sum() / 0.8) + 15
    tasks = [
        f"F[0,{leg}] (G[0,2] in(r{i}, p{i}) & F[2,{leg}] G[0,2] in(r{i}, p{robots + i}))"
        for i in range(robots)
    ]
    return dpmtl.build_scenario(
        **keys,
        warmup=4,
        end_at_rest=True,
        regions={
            f"p{i}": {"center": at, "size": [1.2, 1.2]} for i, at in enumerate(places[robots:])
        },
        agents={f"r{i}": {"start": at} for i, at in enumerate(places[:robots])},
        spec=" & ".join([*tasks, "G !collision"]),
    )


def buildings() -> Iterator[Case]:
    """Growth in robots, in obstacles and in the horizon."""
    for robots, seconds in ((1, 3), (10, 5), (50, 10)):
        name = f"rooms, {robots} robot{'s' * (robots > 1)}"
        yield Case(name, crossing(rooms, 32, robots), seconds, seconds)
    yield Case("maze, 20 robots", crossing(maze, 31, 20), 10, 10)
    yield Case("blocks, 100 robots", crossing(scattered, 32, 100), 10, 10)
    yield Case("warehouse, 100 robots", crossing(shelves, 160, 100), 30, 30)
    for size in (16, 32, 64, 128):
        yield Case(f"blocks on {size} m, 10 robots", crossing(scattered, size, 10), 5, 5)
    for steps in (100, 900, 3000):
        yield Case(f"watch, {steps} steps", long_patrol(steps), 5, 5)


def folder(path: Path, seconds: float) -> Iterator[Case]:
    """Each scenario in a folder, and pick-and-drop on each Nav2 map in or below it."""
    for file in sorted(path.rglob("*.yaml")):
        if not any(line.startswith("image:") for line in file.read_text().splitlines()):
            yield Case(file.stem, dpmtl.load_scenario(file), seconds, seconds)
        elif scenario := pick_and_drop(file):
            yield Case(f"pick and drop, {file.stem}", scenario, seconds, seconds)
