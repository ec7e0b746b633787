"""Which of the team's commands an operator knew of, and so may overrule."""

from dssel_ros.protocol.facts.commands import Command, CommandId, CommandLog, Kind
from dssel_ros.supervision.watcher import Peer, Watcher


class Foreknowledge:
    """Takes the commands that each robot first reports for older than ours, and no others.

    Another operator may hold the team while we are still looking for its robots.
    """

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._at_start = watcher.ledger.commands
        self._at_first_call = CommandLog()
        self._first_logs: dict[int, CommandLog] = {}  # by boot
        self._later: set[CommandId] = set()

    def review(self) -> None:
        for boot, peer in self._watcher.peers.items():
            if peer.report:
                log = peer.report.entries.commands
                first = self._first_logs.setdefault(boot, log)
                news = (command.id for command in log.live if not first.has_seen(command.id))
                self._later.update(new for new in news if not self._at_start.has_seen(new))

    def close(self) -> None:
        """At the first call. Nothing that is learnt afterwards counts."""
        self._at_first_call = self._watcher.ledger.commands

    def includes(self, command: Command) -> bool:
        return self._at_first_call.has_seen(command.id) and command.id not in self._later

    def safer_than(self, kind: Kind, target: str, peer: Peer) -> tuple[CommandId, ...]:
        """A robot that has been out of contact may hold a command that the others have dropped."""
        logs = [self._at_first_call, *([peer.report.entries.commands] if peer.report else [])]
        safer = (c for log in logs for c in log.safer_than(kind, target))
        return tuple(sorted({command.id for command in safer if self.includes(command)}))
