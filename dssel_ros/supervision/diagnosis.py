"""What `dssel doctor` makes of the robots' reports, and of this machine's settings."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple

from dssel_ros.scenario.task.outline import changes, robots_of
from dssel_ros.supervision.network import Network
from dssel_ros.supervision.report import Checkup, Finding, Report
from dssel_ros.supervision.state import RobotState, team_state
from dssel_ros.supervision.watcher import Peer, Watcher

_POOR_SHARE = 0.4  # of queries answered; 30% loss each way gives 0.49, and commands still pass
_POOR_DELAY = 2.0
_SOFTWARE = "release", "ROS distribution", "middleware"
_MOST_CHANGES = 5


class Machine(NamedTuple):
    """The computer on which the doctor runs."""

    software: tuple[str, str, str]
    networks: tuple[Network, ...]  # the ways in which it looks for the team
    selectors: Sequence[str]  # the namespaces in which the ROS graph shows one
    refusals: Sequence[str]  # by the security policy


class Chapter(NamedTuple):
    """The findings about one party."""

    title: str
    findings: list[Finding]


def has_heard_all(watcher: Watcher, outline: Mapping[str, str]) -> bool:
    examined = {name for name, report in watcher.reports.items() if report.checkup}
    expected = {*watcher.team, *_robots(outline), *(peer.name for peer in watcher.peers.values())}
    return bool(examined) and examined >= expected and watcher.has_searched()


def diagnose(
    watcher: Watcher, machine: Machine, file: str, outline: Mapping[str, str]
) -> list[Chapter]:
    """`outline` is that of the scenario `file`, or empty."""
    chapters = [Chapter("This machine", list(_of_machine(watcher, machine)))]
    if not watcher.peers:
        return chapters
    chapters.append(Chapter("The team", list(_of_team(watcher, machine, file, outline))))
    states = team_state(watcher, _robots(outline)).robots
    peers = [peer for peer in watcher.peers.values() if watcher.is_live(peer)]
    for peer in sorted(peers, key=lambda peer: peer.answer.home):
        is_usual = peer.answer.home == f"/{peer.name}"
        title = peer.name if is_usual else f"{peer.name}, at {peer.answer.home}"
        chapters.append(Chapter(title, list(_of_robot(watcher, peer))))
    heard = {peer.name for peer in peers}
    return chapters + [
        Chapter(name, [_of_absent(state, machine)])
        for name, state in states.items()
        if name not in heard
    ]


def _robots(outline: Mapping[str, str]) -> list[str]:
    return robots_of(outline) if outline else []


def _software_text(software: Sequence[str]) -> str:
    return "dssel_ros {}, {}, {}".format(*software)


def _of_machine(watcher: Watcher, machine: Machine) -> Iterator[Finding]:
    yield Finding("software", _software_text(machine.software))
    yield from (Finding("network", str(network)) for network in machine.networks)
    yield from (Finding("security", refusal, True) for refusal in machine.refusals)
    for name, difference in sorted(watcher.other_versions.items()):
        yield Finding("version", f"{name} cannot be understood: the {difference}", True)
    checkups = [report.checkup for report in watcher.reports.values() if report.checkup]
    answering = {checkup.namespace for checkup in checkups}
    for namespace in sorted(set(machine.selectors) - answering):
        text = (
            f"a selector runs in {namespace} on this domain, and does not answer. If it has a "
            "team_domain, give that as --domain; otherwise upgrade it, or restart it"
        )
        yield Finding("robots", text, True)
    if not (watcher.peers or watcher.other_versions):
        yield Finding("robots", watcher.bystanders() or "no robot is heard", True)
        causes = () if watcher.bystanders() else _causes_of_silence(machine)
        yield from (Finding("check", text, is_note=True) for text in causes)


def _causes_of_silence(machine: Machine) -> Iterator[str]:
    network = machine.networks[-1]
    yield (
        f"that the selectors run, with team_domain {network.domain}, or else with that "
        "ROS_DOMAIN_ID; name another domain with --domain"
    )
    if machine.software[2] == "rmw_zenoh_cpp":
        yield "that a Zenoh router runs here, and is linked to a robot's"
    elif network.stays_on_its_machine:
        yield f"that the robots run on this machine, or else unset {network.limit}"
    elif network.server:
        yield f"that the robots have {network.server} too, and that the server runs"
    else:
        yield (
            "that the network passes multicast and UDP, or else list the robots in "
            "ROS_STATIC_PEERS; if they use a discovery server, set ROS_DISCOVERY_SERVER here too"
        )
    if network.is_secured:
        yield f"that these keys are from the robots' keystore for domain {network.domain}"
    else:
        yield "that the robots do not use SROS 2, or else use the operator's keys here"


def _of_team(
    watcher: Watcher, machine: Machine, file: str, outline: Mapping[str, str]
) -> Iterator[Finding]:
    state = team_state(watcher, _robots(outline))
    heard = sum(robot.is_heard for robot in state.robots.values())
    yield Finding(
        "robots", f"{heard} of {len(state.robots)} heard", is_note=heard < len(state.robots)
    )
    for doubt in filter(None, [watcher.several_teams(), *watcher.twins()]):
        yield Finding("robots", doubt, True)
    if state.command:
        yield Finding("command", f"{state.command} is in force")
    checkups = {name: r.checkup for name, r in sorted(watcher.reports.items()) if r.checkup}
    yield from _software_differences(machine, checkups)
    yield from _shared_stacks(checkups)
    yield from _scenario_differences(watcher.reports, file, outline, state.task)


def _software_differences(machine: Machine, checkups: Mapping[str, Checkup]) -> Iterator[Finding]:
    software = {"this machine": machine.software} | {n: c.software for n, c in checkups.items()}
    for index, what in enumerate(_SOFTWARE):
        users: dict[str, list[str]] = {}
        for name, its in software.items():
            users.setdefault(its[index], []).append(name)
        if len(users) > 1:
            listed = "; ".join(f"{value} on {', '.join(names)}" for value, names in users.items())
            yield Finding("version", f"the {what} differs: {listed}. Use one on all", True)


def _shared_stacks(checkups: Mapping[str, Checkup]) -> Iterator[Finding]:
    for (a, first), (b, second) in combinations(checkups.items(), 2):
        ours, theirs = first.own_network, second.own_network
        is_apart = first.computer != second.computer and (
            ours.stays_on_its_machine or theirs.stays_on_its_machine
        )
        if (first.namespace, ours.domain) == (second.namespace, theirs.domain) and not is_apart:
            text = (
                f"{a} and {b} are both in the namespace {first.namespace} on domain {ours.domain}, "
                "so each can get the other's goals; give each a ROS_DOMAIN_ID of its own, and set "
                "team_domain"
            )
            yield Finding("domains", text, True)


def _scenario_differences(
    reports: Mapping[str, Report], file: str, outline: Mapping[str, str], task: str | None
) -> Iterator[Finding]:
    outlines = {
        name: dict(report.briefing.outline)
        for name, report in sorted(reports.items())
        if report.briefing.outline and not report.briefing.is_left_out
    }
    if not outlines:
        return
    label = file if outline else f"{min(outlines)}'s"
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, its in outlines.items():
        # A robot reads only its own entry, so its file may be out of date on the others'.
        own = name if outline else ""
        found = changes(_shared(its, own), _shared(outline or outlines[min(outlines)], own))
        groups.setdefault(tuple(found), []).append(name)
    on_task = f", on task {task}" if task else ""
    for differences, names in groups.items():
        if differences:
            more = len(differences) - _MOST_CHANGES
            listed = "; ".join(differences[:_MOST_CHANGES]) + (f"; {more} more" if more > 0 else "")
            text = (
                f"that of {', '.join(names)}{on_task} differs from {label} ({listed}). Send one "
                "to all with dssel retask, or make the files equal and run dssel replan"
            )
            yield Finding("scenario", text, True)
    if list(groups) == [()]:
        yield Finding(
            "scenario", f"all that are heard have {file if outline else 'the same'}{on_task}"
        )


def _shared(outline: Mapping[str, str], robot: str) -> dict[str, str]:
    """Without the entries of the other robots."""
    return {
        key: value
        for key, value in outline.items()
        if not key.startswith("robots.") or key.startswith(f"robots.{robot}.")
    }


def _of_robot(watcher: Watcher, peer: Peer) -> Iterator[Finding]:
    yield _reception(watcher, peer)
    if peer.report is None:
        yield Finding("report", "it has not come; give a longer --timeout", True)
        return
    condition, checkup = peer.report.condition, peer.report.checkup
    if checkup and checkup.link_network:
        yield Finding("network", f"its link is on {checkup.link_network}")
        yield Finding("network", f"the rest is in {checkup.namespace}, on {checkup.own_network}")
    elif checkup:
        yield Finding("network", f"it is in {checkup.namespace}, on {checkup.own_network}")
    waits = ", ".join(name for name in condition.waiting_for if name not in condition.refused)
    if condition.phase == "waiting_for_map":
        yield Finding("plan", f"it waits for a map on {waits}; check its map server", True)
    elif condition.phase == "discovering" and waits:
        yield Finding("plan", f"it waits for {waits}; check that each runs, and is in range", True)
    elif condition.phase == "final":
        yield Finding("plan", f"plan {condition.plan} is final; dispatch is {condition.dispatch}")
    else:
        yield Finding("plan", f"its phase is {condition.phase}", is_note=True)
    findings = checkup.findings if checkup else ()
    yield from findings
    said = {finding.text for finding in findings}
    yield from (Finding("warning", text, True) for text in condition.warnings if text not in said)


def _reception(watcher: Watcher, peer: Peer) -> Finding:
    if not peer.round_trips:
        return Finding("heard", "but it has answered none of our queries; come nearer", True)
    share, delay = watcher.share_answered(peer), median(peer.round_trips.values())
    text = f"it answers {share:.0%} of our queries, in {1000 * delay:,.0f} ms"
    if share < _POOR_SHARE or delay > _POOR_DELAY:
        return Finding("heard", f"{text}; come nearer, or free the radio of other traffic", True)
    return Finding("heard", text)


def _of_absent(state: RobotState, machine: Machine) -> Finding:
    if state.phase == "removed":
        return Finding("heard", "no, and it is no longer in the team")
    network = machine.networks[-1]
    if state.phase == "failed":
        text = f"no, and it counts as failed ({'; '.join(state.warnings)}); restart its selector"
    elif network.stays_on_its_machine:
        text = (
            f"no, and {network.limit} hides other machines from this one. Check that its selector "
            "runs; on another machine it needs team_domain, and this command needs --domain"
        )
    elif state.phase == "out of range":
        text = (
            "no, so it cannot be checked from here. Its teammates know of it, keep its sites, and "
            "pass commands on when they hear it. Come nearer, or check that it still runs"
        )
    else:
        text = (
            "no. Check that its selector runs and is in range, that its `robot` is this name, and "
            f"that its team_domain, or else its ROS_DOMAIN_ID, is {machine.networks[0].domain}"
        )
    peers = f". Without multicast, it must be in {network.peers}" if network.peers else ""
    return Finding("heard", text + peers, True)
