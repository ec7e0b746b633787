"""A robot's status as a diagnostic message, and in words."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.events import Status
from dssel_ros.runners.result import proof_text, proven_share, site_json
from dssel_ros.supervision.report import Condition

# In the other phases `waiting_for` changes with every round.
_WAITING_PHASES = ("waiting_for_map", "discovering")


class Doing(NamedTuple):
    """The part of the status that the executor knows."""

    dispatch: str = "starting"
    goal: Placement | None = None
    placed: Sequence[Placement] = ()
    yields_to: Sequence[str] = ()


def status_to_ros(robot: str, status: Status, doing: Doing) -> DiagnosticStatus:
    plan = status.plan
    share = proven_share(plan.utility, plan.upper_bound) if plan else None
    values = {
        "phase": status.phase,
        "round": status.round,
        "waiting_for": ",".join(status.waiting_for),
        "silent": ",".join(status.silent),
        "dropped": ",".join(status.dropped),
        "degraded": str(bool(status.dropped)).lower(),
        "out_of_range": ",".join(status.out_of_range),
        "failed": ",".join(status.failed),
        "refused": "; ".join(f"{name}: {why}" for name, why in status.refused.items()),
        "refused_robots": ",".join(status.refused),
        "error": status.error,
        "warnings": "; ".join(warnings(status)),
        "mission": status.mission,
        "command": status.command,
        "task": status.task,
        "priorities": status.priorities,
        "plan": plan and plan.number,
        "members": plan and ",".join(plan.members),
        "utility": plan and plan.utility,
        "upper_bound": plan and plan.upper_bound,
        "proven_share": share,
        "sites": plan and json.dumps([site_json(site) for site in plan.sites]),
        "route_length": plan and plan.route_length,
        "mission_time": plan and plan.mission_time,
        "driven": round(status.driven, 1),
        "max_travel": status.max_travel,
        "cut_off": json.dumps([site_json(site) for site in status.cut_off]),
        "placed": json.dumps([site_json(site) for site in doing.placed]),
        "dispatch": doing.dispatch,
        "yields_to": ",".join(doing.yields_to),
        "goal": doing.goal and doing.goal.name,
        "messages": status.messages,
        "bytes": status.bytes,
        "rejected": status.rejected,
    }
    level = DiagnosticStatus.OK
    if status.phase == "failed":
        level = DiagnosticStatus.ERROR
    elif warnings(status):
        level = DiagnosticStatus.WARN
    return DiagnosticStatus(
        level=level,
        name=f"{robot}: dssel",
        hardware_id=robot,
        message=summary(status),
        values=[KeyValue(key=k, value="" if v is None else str(v)) for k, v in values.items()],
    )


def condition_of(status: Status, doing: Doing) -> Condition:
    """The part of the status that operators get over the team's link."""
    plan = status.plan
    return Condition(
        phase=status.phase,
        dispatch=doing.dispatch,
        goal=doing.goal.name if doing.goal else "",
        plan=plan.number if plan else 0,
        utility=plan.utility if plan else None,
        driven=round(status.driven, 1),
        max_travel=status.max_travel,
        has_priorities=bool(status.priorities),
        waiting_for=status.waiting_for if status.phase in _WAITING_PHASES else (),
        yields_to=tuple(doing.yields_to),
        out_of_range=status.out_of_range,
        silent_in_reach=tuple(status.silent_in_reach),
        dropped=status.dropped,
        refused=tuple(status.refused),
        warnings=tuple(warnings(status)),
    )


def summary(status: Status) -> str:
    plan, parts = status.plan, [status.phase]
    if status.phase == "final" and plan:
        parts = [f"plan {plan.number} is final"]
        if (share := proven_share(plan.utility, plan.upper_bound)) is not None:
            parts.append(f"utility {plan.utility:.6g}, {proof_text(share)}")
    elif status.round:
        parts = [f"{status.phase}, round {status.round}"]
    lists = {"waiting for": status.waiting_for, "out of range:": status.out_of_range}
    parts += [f"{label} {', '.join(names)}" for label, names in lists.items() if names]
    return "; ".join(parts + warnings(status))


def warnings(status: Status) -> list[str]:
    """All that is amiss. A teammate that is merely out of range is no warning."""
    lists = {
        "degraded, without": status.dropped,
        "failed:": [f"{name} ({how})" for name, how in status.failed.items()],
        "not hearing": status.dead_links,
        "refused": [f"{name} ({why})" for name, why in status.refused.items()],
    }
    parts = [f"{label} {', '.join(names)}" for label, names in lists.items() if names]
    parts += [
        f"{name} fell silent {metres:.0f} m away, where radios reach; it keeps its sites until it "
        "is back or released"
        for name, metres in status.silent_in_reach.items()
    ]
    parts += map(outsider_warning, status.outsiders)
    parts += filter(None, [status.error, status.task_trouble])
    return [*parts, *status.shortfalls, *status.cautions]


def outsider_warning(name: str) -> str:
    return f"{name} takes this robot for a teammate, but is missing from `robots` here"
