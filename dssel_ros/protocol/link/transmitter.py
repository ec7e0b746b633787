"""What a robot sends to its neighbours, and when."""

from dssel_ros.protocol.facts.card import Job
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.wire import envelope, packets
from dssel_ros.protocol.wire.envelope import Message


class Transmitter:
    """The sending side of a link. All that is due goes out in one message."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._sequence = 0
        self.messages = 0
        self.bytes = 0

    def wake_at(self, now: float) -> float:
        link = self._link
        pacing, membership = link.pacing, link.membership
        due = [now + pacing.longest_sleep, membership.review_at, link.shared.due_at]
        if link.listens_to:
            quiet_at = membership.least_recently_heard() + pacing.probe_after
            due += [link.gossip.due_at, link.shared.parcels.due_at, link.intents.due_at]
            due += [pacing.heartbeat_at, max(quiet_at, pacing.probe_at)]
        if self._lagging():
            due.append(pacing.resend_at)
        return max(min(due), now)

    def outgoing(self, now: float) -> list[bytes]:
        """The packets of the one message that is due, if any, and then those of parcels."""
        link = self._link
        if not link.listens_to:
            return []
        data = self._due_message(now)
        data += map(envelope.encode, link.shared.parcels.outgoing(now))
        self.messages += len(data)
        self.bytes += sum(map(len, data))
        return data

    def _due_message(self, now: float) -> list[bytes]:
        link, pacing = self._link, self._link.pacing
        lagging = self._lagging() if now >= pacing.resend_at else []
        probed = link.membership.overdue(now, pacing.probe_after) if now >= pacing.probe_at else []
        heartbeat = now >= pacing.heartbeat_at
        is_owed = link.unsent_frames or link.askers or link.senders.doubts or link.senders.outlives
        is_due = is_owed or lagging or probed or heartbeat
        if not is_due and now < min(link.gossip.due_at, link.intents.due_at):
            return []
        if lagging:
            pacing.resent(not link.membership.card.awaits, now)
        if probed:
            pacing.probed(now)
        if heartbeat:
            pacing.heartbeat_at = now + pacing.heartbeat
        message = self._compose(lagging, probed, heartbeat, now)
        pacing.round_trips.sent(message, link.view.links[link.config.robot], now)
        link.askers, link.unsent_frames = set(), 0
        link.senders.doubts, link.senders.outlives = {}, set()
        self._sequence += 1
        return packets.split(message)

    def _lagging(self) -> list[str]:
        """Neighbours that are not heard yet, have another plan id, or owe this round's frame."""
        link = self._link
        card = link.membership.card
        names = [n for n in link.view.links.get(card.name, ()) if n not in link.in_step]
        return [*card.awaits, *names, *(link.barrier.missing() if link.barrier else ())]

    def _compose(
        self, lagging: list[str], probed: list[str], heartbeat: bool, now: float
    ) -> Message:
        link = self._link
        ledger, barrier, me = link.ledger, link.barrier, link.config.robot
        linked = link.view.links[me]
        frames: tuple[bytes, ...] = ()
        if barrier is not None:
            addressed = link.askers.union(linked if lagging else ())
            progress = [link.in_step[name] for name in addressed if name in link.in_step]
            frames = barrier.frames_for([*progress, barrier.produced + 1 - link.unsent_frames])
        # Terms are long, so they go only to those who may need them to name a difference.
        strangers = (n not in linked and n not in ledger.records for n in link.membership.neighbors)
        differing = now < link.filter.refused_at + 2 * link.pacing.heartbeat
        spell_out = differing or (heartbeat and any(strangers))
        # Teammates that no longer plan with this robot learn of it only in this way.
        own = ledger.records.get(me)
        if heartbeat and own and ledger.commands.retask and (own.task_trouble or not linked):
            ledger.record_table.fresh[me] = None
        unheard = link.unheard(now) if heartbeat else []
        if heartbeat:
            link.gossip.in_contact &= set(link.listens_to).difference(unheard)
        news, behind = link.gossip.outgoing(now, unheard)
        # A robot outside the view may hear us, and miss the card that ended its link. No repair
        # gets to it, as its digests do not get to us.
        if heartbeat and not link.view.links.keys() >= link.config.team | link.former_neighbors:
            news.setdefault("cards", (link.membership.card,))
        # A teammate that lacks us in its scenario learns from being asked that we exist.
        asks = dict.fromkeys([*lagging, *behind, *(link.filter.refused if heartbeat else ())])
        return Message(
            sender=me,
            boot=link.boot,
            sequence=self._sequence,
            job=Job(link.job.terms, link.job.replans, link.job.task),
            digests=link.gossip.digests,
            plan_id=link.plan_id,
            plan_number=link.plan_number,
            produced=barrier.produced if barrier else 0,
            frames=frames,
            beacon=link.detector.beacon(link.live_links(now)) if heartbeat or not frames else None,
            intents=link.intents.outgoing(heartbeat),
            asks=tuple(asks),
            echoes=link.pacing.round_trips.echoes(now),
            probes=tuple(probed),
            is_changing_job=link.is_changing_job,
            terms=tuple(link.config.terms.items()) if spell_out else (),
            doubts=tuple(link.senders.doubts.items()),
            outlives=tuple(sorted(link.senders.outlives)),
            **news,
        )
