"""Fill in the page. Whatever came from a user's file goes in as text, never as markup."""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from dynplan_ros.records.past_run import Encounters, PastRun, read_run
from dynplan_ros.report.content import page_content, spells
from dynplan_ros.report.summary import worst_tracking
from dynplan_ros.world.errors import InputError

MOST_EVENTS = 2000


def write_report(folder: Path | str) -> Path:
    past = read_run(folder)
    encounters = Encounters(past)
    content = json.dumps(page_content(past, encounters), separators=(",", ":"), allow_nan=False)
    scenario = past.scenario
    page = Template(_asset("page.html")).substitute(
        name=escape(past.folder.resolve().name),
        world=_world(past),
        settings=escape(
            f"policy {scenario.policy} · forecaster {scenario.forecaster} · "
            f"{scenario.sensing} sensing · seed {scenario.seed}"
        ),
        figures=_figures(past, encounters),
        events=_events(past, encounters),
        content=content.replace("<", "\\u003c"),  # so that no name can close the script
        style=_asset("page.css"),
        plotly=get_plotlyjs(),
        script=_asset("page.js"),
    )
    path = past.folder / "report.html"
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}); copy the run somewhere else"
        ) from None
    return path


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _world(past: PastRun) -> str:
    if (simulated := past.summary.get("simulated")) is None:
        return "Simulated or real: not recorded"
    if simulated:
        return "Simulated"
    is_emulated = all((each.uri or "").startswith("udp:") for each in past.scenario.drones.values())
    return "Emulated drones" if is_emulated else "Real drones"


def _figures(past: PastRun, encounters: Encounters) -> str:
    """The summary's figures or, where the run left none, those of its tracks."""
    known = {"outcome": "unfinished", **encounters.score.summary(), **past.summary}
    if isinstance(plan_ms := known.get("plan_ms"), dict):
        known["p99"] = plan_ms.get("p99")
    for key in ("rms", "max"):
        if (metres := worst_tracking(known, key)) is not None:
            known[f"tracking_{key}"] = round(100 * metres, 1)
    # An older summary counts from a person's centre, and the page marks today's collisions.
    if (marked := len(encounters.score.collisions)) and marked != known["collisions"]:
        known["marked"] = marked
    cards = []
    for key, label, unit in (
        ("outcome", "outcome", ""),
        ("goals_reached", "goals reached", ""),
        ("collisions", "collisions", ""),
        ("marked", "collisions, counted again from the tracks", ""),
        ("closest_m", "closest centre", " m"),
        ("flight_s", "in the air", " s"),
        ("distance_m", "flown", " m"),
        ("tracking_rms", "off its plan, RMS", " cm"),
        ("tracking_max", "off its plan, at most", " cm"),
        ("p99", "replan, p99", " ms"),
    ):
        if (value := known.get(key)) is not None:
            text = (
                f"{round(value, 2 if value < 10 else 1):g}" if isinstance(value, float) else value
            )
            is_bad = (
                value != "done" if key == "outcome" else key in ("collisions", "marked") and value
            )
            cards.append(
                f'<div class="{"bad" if is_bad else ""}"><dt>{label}</dt>'
                f"<dd>{escape(str(text))}{unit}</dd></div>"
            )
    return "\n".join(cards)


def _events(past: PastRun, encounters: Encounters) -> str:
    events = [(status.t, drone, status.state, status.reason) for drone, status in past.events()]
    events += [
        (t, drone, "collision", f"with {other}") for t, drone, other in encounters.score.collisions
    ]
    events += [
        (start, name, kind, f"{'stepped in ' * (kind == 'shield')}for {end - start:.1f} s")
        for kind, name, start, end in spells(past)
    ]
    rows = [
        f'<tr class="{"bad" if what == "collision" else ""}">'
        f'<td><button data-time="{t}">{t:.1f} s</button></td>'
        + "".join(f"<td>{escape(text)}</td>" for text in (drone, what.replace("_", " "), why))
        + "</tr>"
        for t, drone, what, why in sorted(events)
    ]
    if len(rows) > MOST_EVENTS:  # how a run began and how it ended matter most
        note = f'<tr><td colspan="4">{len(rows) - MOST_EVENTS} more events are left out</td></tr>'
        rows[MOST_EVENTS // 2 : -MOST_EVENTS // 2] = [note]
    return "\n".join(rows) or '<tr><td colspan="4">None were recorded.</td></tr>'
