"""How a run's result is shown, and what it means for the exit status."""

from collections.abc import Mapping
from typing import Any

from dynplan_ros.records.run import worst_tracking


def print_summaries(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """One column for each run."""
    rows = {"": list(summaries)}
    for key in ("outcome", "goals_reached", "collisions", "closest_m", "flight_s", "distance_m"):
        rows[key] = [_shown(summary.get(key)) for summary in summaries.values()]
    for key in ("rms", "max"):
        errors = (worst_tracking(summary, key) for summary in summaries.values())
        rows[f"tracking_m {key}"] = [_shown(error, digits=3) for error in errors]
    for key in ("p50", "p99"):
        rows[f"plan_ms {key}"] = [_shown(summary["plan_ms"][key]) for summary in summaries.values()]
    for label, cells in rows.items():
        print(f"{label:<15}" + "".join(f"{cell:>20}" for cell in cells))
    for label, summary in summaries.items():
        if exit_status(summary):
            print(f"{label}: {summary.get('reason')}")


def print_faults(summary: Mapping[str, Any]) -> None:
    for fault in summary.get("faults", []):
        print(f"at {fault['t']:.1f} s, {fault['fault']}")
    if unseen := sorted(summary.get("unseen_s", {}).items(), key=lambda each: -each[1]):
        longest = ", ".join(f"{body} for {seconds:.1f} s" for body, seconds in unseen[:3])
        more = f", and {len(unseen) - 3} more" if len(unseen) > 3 else ""
        print(f"unseen: {longest}{more}")


def exit_status(summary: Mapping[str, Any]) -> int:
    return 0 if summary["outcome"] == "done" else 1


def _shown(value: object, digits: int = 2) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    return "-" if value is None else str(value)
