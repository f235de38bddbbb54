"""The figures of `summary` in plain words, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from typing import Any

from dpmtl.runs.typography import Table, aligned, number, probability, short, wrapped
from dpmtl_core.text import listed

Figures = Mapping[str, Any]

WEAK_DELTA = 1e-3
WEAK_EPSILON = 10.0
_MOST_ROWS = 12


def summary_text(summary: Figures) -> str:
    """A run's summary for the terminal."""
    headline, reasons = outcome(summary)
    lines = [f"{summary['scenario']} on the {summary['simulator']} simulator: {headline}"]
    terms = (*run_guarantee(summary), *run_privacy(summary), *secrets(summary))
    lines += [wrapped(line) for line in (*reasons, *terms)]
    if summary["cost"] is not None:
        lines.append(f"Cost (the sum of |u| over the plans): {number(summary['cost'])}")
    if any(agent["rms_error"]["plan"] is not None for agent in summary["agents"].values()):
        lines += ["", "How well the cloud could locate each robot (m: RMS, and at step 0):"]
        lines.append(aligned(location_table(summary)))
    return "\n".join(lines)


def outcome(summary: Figures) -> tuple[str, list[str]]:
    """A run's verdict in a word or two, and the sentences behind it."""
    headline, reasons = _ending(summary)
    return headline, [*reasons, *holds(summary)]


def holds(figures: Figures) -> list[str]:
    """Each hold, and what holds mean for the verdict. A summary of an earlier release has none."""
    if not (every := figures.get("holds")):
        return []
    lines = [
        f"Held at t = {one['time']:.1f} s, for {one['seconds']:.1f} s"
        + (f": {_sentence(one['cause'])}" if one["cause"] else ".")
        for one in every[:_MOST_ROWS]
    ]
    if len(every) > _MOST_ROWS:
        lines.append(f"There were {len(every) - _MOST_ROWS} more holds later.")
    lines.append(
        "Times and deadlines count in mission time, which stood still in holds for "
        f"{sum(one['seconds'] for one in every):.1f} s in all. What must hold between steps was "
        "judged throughout, holds included, and on the true velocities."
    )
    return lines


def _ending(summary: Figures) -> tuple[str, list[str]]:
    judged = verdict(summary) if summary["robustness"] is not None else []
    if summary["completed"] and judged:
        return "SATISFIED" if summary["satisfied"] else "VIOLATED", judged
    if summary["completed"]:
        return "UNDECIDED", ["The true paths that were recorded are too short to decide."]
    if summary["phase"] == "no_plan":
        return "NO PLAN", [f"No robot moved: {_sentence(summary['detail'])}"]
    reasons = [
        f"{who}: {_sentence(words)}"
        for who, words in (
            ("The run was cut short", summary["interruption"]),
            ("The cloud's last word", summary["detail"]),
            *((f"Robot {name}", agent["detail"]) for name, agent in summary["agents"].items()),
        )
        if words
    ]
    reasons.append("The mission did not run to its end, so it does not count as satisfied.")
    headline = "STOPPED" if summary["phase"] == "stopped" else "INTERRUPTED"
    return headline, reasons + (judged if judged and summary["robustness"] < 0 else [])


def verdict(figures: Figures) -> list[str]:
    """Whether the formula holds; if not, which conjuncts failed, and when."""
    robustness = f"robustness {number(figures['robustness'])}"
    failed = sorted(
        (one for one in figures["conjuncts"] if one["robustness"] < 0), key=lambda one: one["time"]
    )
    if not failed:
        return [f"The mission holds on the true paths, with {robustness}."]
    lines = [
        f"Failed at t = {one['time']:g} s, by {number(-one['robustness'])}: {short(one['text'])}"
        for one in failed[:_MOST_ROWS]
    ]
    if len(failed) > _MOST_ROWS:
        lines.append(f"{len(failed) - _MOST_ROWS} more conjuncts failed later.")
    return [f"The mission fails on the true paths, with {robustness}.", *lines]


def guarantee(figures: Figures) -> str:
    """What is certified before the robots move. It is no promise that they will."""
    if figures["certified"] is None:
        return "The plans keep a fixed margin; no probability is certified."
    words = (
        f"Certified: if the mission starts, then all of it, re-plans included, holds with "
        f"probability at least {probability(figures['certified'])}"
    )
    if figures["certified_per_plan"] is not None:
        words += f" (the paper's γη for one plan: {probability(figures['certified_per_plan'])})"
    return f"{words}."


AFTER_A_HOLD = (
    "That figure does not allow for holds. From the first one on, each robot measured that it kept "
    "within its margins, which is what the figure is for."
)


def run_guarantee(summary: Figures) -> list[str]:
    """What was certified, whether it still applied when the run ended, and what it leaves out."""
    if summary["guarantee_holds"] or summary["certified"] is None:
        is_held = summary.get("holds") and summary["certified"] is not None
        return [guarantee(summary), *[AFTER_A_HOLD] * bool(is_held), *warnings(summary)]
    detail = f" {_sentence(summary['detail'])}" if summary["completed"] else ""
    return [
        f"The guarantee (probability {probability(summary['certified'])}) does not cover this "
        f"run.{detail}",
        *warnings(summary),
    ]


def warnings(figures: Figures) -> list[str]:
    """One line for each warning. A summary from an earlier release has none."""
    return [f"Warning: {sentence}" for sentence in figures.get("warnings", ())]


def run_privacy(summary: Figures) -> list[str]:
    """Whether the run was private, and under which terms."""
    if not summary["private"]:
        return ["NOT PRIVATE: the noise came from a seed, so anyone with the seed can remove it."]
    return privacy_terms(summary["agents"])


def privacy_terms(agents: Mapping[str, Figures]) -> list[str]:
    """A line for each group of agents with the same privacy; then its scope and weaknesses."""
    groups: dict[str, list[str]] = {}
    remarks: dict[str, None] = {}
    for name, agent in agents.items():
        privacy, words = agent["privacy"], "no reports are sent at all."
        if privacy:
            epsilon, delta = privacy["epsilon"], privacy["delta"]
            words = (
                f"ε = {epsilon:.4g}, δ = {delta:g}, adjacency {privacy['adjacency']:g}; "
                f"noise σ = {number(agent['sigma'])} on each report."
            )
            remarks[REPORTS_ONLY] = None
            if delta > WEAK_DELTA:
                weak = f"δ = {delta:g} is weak: it is the chance allowed for the bound ε to fail"
                remarks[f"Warning: {weak}. Prefer 1e-5 or less."] = None
            if epsilon > WEAK_EPSILON:
                remarks[f"Warning: ε = {epsilon:g} hides next to nothing. Prefer about 1."] = None
        if len(alternatives := agent.get("alternatives", ())) > 1:
            words += f" The cloud does not learn which of {listed(alternatives)} is true."
        groups.setdefault(words, []).append(name)
    return [*(f"Privacy of {listed(names)}: {words}" for words, names in groups.items()), *remarks]


REPORTS_ONLY = (
    "ε and δ cover the noisy reports only. Whether and when a robot halts depends on its true "
    "state, is public, and is not covered. The same goes for a hold that it asks for."
)
PRIVACY_SCOPE = (
    "The noise hides which of two runs took place if they are within the adjacency of each other, "
    "in ℓ2 over all steps together (metres and m/s are mixed). That covers the exact start and "
    "small departures from the plan. It does not hide the route: the cloud made the plan, and "
    "knows that each robot stays close to it. What hides a route is a list of alternatives, of "
    "which only the robot knows the true one."
)
SECRET_SCOPE = (
    "The list of alternatives is public. A robot reports as if it were on the first of them, "
    "whichever is true. Someone who sees the robot, or who knows where and when it was made to "
    "halt, can still tell."
)


def secrets(summary: Figures) -> list[str]:
    """What each robot hid, how well, and what that cost the fleet. Nothing with no secrets."""
    lines = [
        _secret(name, agent) for name, agent in summary["agents"].items() if agent.get("secret")
    ]
    if len(lines) > _MOST_ROWS:
        lines[_MOST_ROWS:] = [f"summary.json has the secrets of {len(lines) - _MOST_ROWS} more."]
    if (openly := summary.get("open_cost")) is not None:
        more = f", so secrecy cost {summary['cost'] / openly - 1:.0%} more" if openly else ""
        lines.append(
            f"The fleet's effort was {number(summary['cost'])}. With the secrets told to the "
            f"cloud, the best plan that was found takes {number(openly)}{more}."
        )
    return lines


def _secret(name: str, agent: Figures) -> str:
    secret, figures = agent["secret"], agent["secrecy"]
    words = f"Secret of {name}: '{secret}', out of {listed(agent['alternatives'])}."
    if not figures:
        return words
    low, high = (f"{one(figures['apart'].values()):.1f}" for one in (min, max))
    words += (
        f" At their farthest, the other paths were {low if low == high else f'{low} to {high}'} m "
        "from the true one."
    )
    guess, unhidden = figures["best_guess"], figures["best_guess_without_twin"]
    between = "the best guess between the true one and another"
    if guess == 0.5:
        words += f" From the public record, {between} is right 50% of the time, as a coin is."
    elif guess is not None:
        most = _percent(guess) if guess > 0.999 else f"at most {_percent(guess)}"
        words += (
            f" From the public record, {between} is right {most} of the time, "
            "if the wheels follow the other path as closely as they did this one; a coin gets 50%."
        )
    if unhidden is not None:
        words += f" Reports of its true state would have made that {_percent(unhidden)}."
    return words


def _percent(share: float) -> str:
    """Rounded up, so that the text never claims more secrecy than the figure."""
    return "over 99.9%" if share > 0.999 else f"{math.ceil(1000 * share) / 10:g}%"


def location_table(summary: Figures) -> Table:
    """How far each of the cloud's views was from the true position."""
    views = ("reports", "estimates", "plan")
    rows = [
        [
            name,
            *(f"{number(one['rms_error'][v])}, {number(one['start_error'][v])}" for v in views),
            number(one["start_error"]["start"]),
        ]
        for name, one in summary["agents"].items()
    ]
    return [["robot", "raw reports", "hub's estimates", "plan alone", "public start"], *rows]


def _sentence(words: str) -> str:
    return words if words.endswith((".", "?", "!")) else f"{words}."
