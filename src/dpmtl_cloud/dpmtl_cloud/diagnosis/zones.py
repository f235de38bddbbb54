"""The formula's slow zones: `G (in(r1, zone) -> r1.speed <= 0.3)`, however it is spelt."""

from collections.abc import Iterator

from dpmtl_cloud.diagnosis.mission import Mission
from dpmtl_cloud.diagnosis.needs import START, Choice, Need
from dpmtl_core import formula as f


def slow_zones(mission: Mission) -> Iterator[tuple[f.Inside, Need]]:
    """Each zone that counts for the whole mission, and the need that entering it brings."""
    for choice in mission.demands:
        if isinstance(choice, Choice) and choice.stay == mission.problem.horizon:
            parts = [one for option in choice.options for one in option]
            needs = [one for one in parts if isinstance(one, Need) and one.moment is START]
            if len(needs) == len(parts) == len(choice.options) == 2:
                for outside, slow in (needs, needs[::-1]):
                    is_bound = isinstance(slow.atom, f.Slow) and slow.holds and not outside.holds
                    if is_bound and isinstance(outside.atom, f.Inside):
                        yield outside.atom, mission.sometime(slow.atom, slow.text)
