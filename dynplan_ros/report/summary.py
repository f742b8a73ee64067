"""How a run's result is shown, and what it means for the exit status.

The standard library only, because `ros2 launch` ends with it too.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def read_summary(file: Path) -> dict[str, Any]:
    """Empty until the first one is written."""
    try:
        return dict(json.loads(file.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


def worst_tracking(summary: Mapping[str, Any], key: str) -> float | None:
    """The largest `rms` or `max` among the drones. An older or a damaged summary has none."""
    drones = summary.get("tracking_m")
    entries = drones.values() if isinstance(drones, Mapping) else ()
    figures = [entry.get(key) for entry in entries if isinstance(entry, Mapping)]
    return max((each for each in figures if isinstance(each, float)), default=None)


def print_summaries(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """One column for each run."""
    rows = {"": list(summaries)}
    for key in ("outcome", "goals_reached", "collisions", "closest_m", "flight_s", "distance_m"):
        rows[key] = [_shown(summary.get(key)) for summary in summaries.values()]
    for key in ("rms", "max"):
        errors = (worst_tracking(summary, key) for summary in summaries.values())
        rows[f"tracking_m {key}"] = [_shown(error, digits=3) for error in errors]
    for key in ("p50", "p99"):
        times = (summary.get("plan_ms", {}).get(key) for summary in summaries.values())
        rows[f"plan_ms {key}"] = [_shown(time) for time in times]
    for label, cells in rows.items():
        print(f"{label:<15}" + "".join(f"{cell:>20}" for cell in cells))
    for label, summary in summaries.items():
        if exit_status(summary):
            print(f"{label}: {summary.get('reason')}")


def print_ending(folder: Path | str, summary: Mapping[str, Any], label: str | None = "run") -> None:
    """Without a label, as for a run that only watched, figures are shown only if it failed."""
    if summary.get("outcome") and (label or exit_status(summary)):
        print_summaries({label or "run": summary})
    for fault in summary.get("faults", []):
        print(f"at {fault['t']:.1f} s, {fault['fault']}")
    if unseen := sorted(summary.get("unseen_s", {}).items(), key=lambda each: -each[1]):
        longest = ", ".join(f"{body} for {seconds:.1f} s" for body, seconds in unseen[:3])
        more = f", and {len(unseen) - 3} more" if len(unseen) > 3 else ""
        print(f"unseen: {longest}{more}")
    print(f"The run is in {folder}", flush=True)


def exit_status(summary: Mapping[str, Any]) -> int:
    return 0 if summary["outcome"] == "done" else 1


def _shown(value: object, digits: int = 2) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}f}"
    return "-" if value is None else str(value)
