"""Keeps one robot in step with its neighbours over a channel that loses, repeats and reorders."""

from dssel_ros.agent import wire
from dssel_ros.agent.barrier import Barrier
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.gate import Gate
from dssel_ros.agent.membership import Membership
from dssel_ros.agent.pacing import Pacing


class Link:
    """Nothing is acknowledged. Whoever lacks something asks until it comes, and is answered."""

    def __init__(self, brief: Brief, membership: Membership, pacing: Pacing) -> None:
        self.brief = brief
        self.membership = membership
        self.gate = Gate(brief)
        self.view = membership.view
        self.barrier: Barrier | None = None
        self.request = 0
        self.plan_number = 1
        self.messages = 0
        self.bytes = 0
        self._pacing = pacing
        self._in_step: dict[str, int] = {}  # frames made by each neighbour known to share our view
        self._askers: set[str] = set()
        self._unsent_frames = 0

    @property
    def reloading(self) -> bool:
        return self.request > self.membership.card.request

    def rebrief(self, brief: Brief, request: int) -> None:
        self.brief = brief
        self.request = max(self.request, request)
        self.gate.rebrief(brief)
        self.membership.rebrief(brief, request)

    def receive(self, data: bytes, now: float) -> None:
        """Raises PeerError, having changed nothing, for a message that must be ignored."""
        message, membership = wire.decode(data), self.membership
        sender = message.sender
        self.gate.check_sender(message)
        if sender not in membership.neighbors:
            return  # a former neighbour's, or overheard on a shared medium
        if message.terms_digest != self.gate.terms_digest:
            # During a replan, terms differ until both sides have reread their scenario.
            self.request = max(self.request, message.request)
            if self.reloading or message.reloading:
                membership.keep_alive(sender, now)
                if self.brief.robot in message.probes:
                    self._askers.add(sender)
                return
            if message.request < self.request:
                return
        self.gate.check_content(message)
        if message.view == self.view.id and self.barrier is not None:
            self.barrier.accept(message)
        self.request = max(self.request, message.request)
        membership.learn(message.cards)
        if membership.hear(sender, message.boot, message.sequence, now):
            self._pacing.saw_loss(now)
        self.review(now)
        if message.view == self.view.id:
            self._in_step[sender] = max(self._in_step.get(sender, 0), message.produced)
            self.plan_number = max(self.plan_number, message.plan_number)
        me = self.brief.robot
        if me in message.probes or (me in message.asks and self._can_help(message)):
            self._askers.add(sender)

    def _can_help(self, message: wire.Message) -> bool:
        """An answer with nothing in it would only slow down a team that is already slow."""
        if message.view != self.view.id:
            return True
        return self.barrier is None or message.produced <= self.barrier.produced

    def review(self, now: float) -> None:
        self.membership.review(now)
        view = self.membership.view
        if view.id != self.view.id:
            self.view, self._in_step, self._unsent_frames = view, {}, 0
            ready = not view.awaited and not self.membership.card.withdrawn
            self.barrier = Barrier(self.brief.robot, view, self.brief.settings) if ready else None
            self._pacing.view_changed(now)

    def send_frame(self, frame: bytes, now: float) -> None:
        assert self.barrier is not None
        self.barrier.add(frame)
        self._unsent_frames += 1
        self._pacing.progressed(now)

    def wake_at(self, now: float) -> float:
        tick = now + self._pacing.tick
        return min(tick, self._pacing.resend_at) if self._lagging() else tick

    def outgoing(self, now: float) -> bytes | None:
        """The one message that is due, if any."""
        pacing, membership = self._pacing, self.membership
        if not membership.neighbors:
            return None
        lagging = self._lagging() if now >= pacing.resend_at else []
        probed = membership.overdue(now, pacing.probe_after) if now >= pacing.probe_at else []
        heartbeat = now >= pacing.heartbeat_at
        news = self._unsent_frames or membership.has_fresh_cards
        if not (news or lagging or probed or heartbeat or self._askers):
            return None
        if lagging:
            pacing.resent(now)
        if probed:
            pacing.probe_at = now + pacing.tick / 2
        if heartbeat:
            pacing.heartbeat_at = now + pacing.heartbeat
        data = wire.encode(self._compose(lagging, probed, heartbeat))
        self._askers, self._unsent_frames = set(), 0
        self.messages += 1
        self.bytes += len(data)
        return data

    def _lagging(self) -> list[str]:
        """Neighbours from whom we lack a first word, the same view, or this round's frame."""
        card = self.membership.card
        names = [n for n in self.view.links.get(card.name, ()) if n not in self._in_step]
        return [*card.awaits, *names, *(self.barrier.missing() if self.barrier else ())]

    def _compose(self, lagging: list[str], probed: list[str], heartbeat: bool) -> wire.Message:
        membership, barrier, card = self.membership, self.barrier, self.membership.card
        linked = self.view.links[card.name]
        addressed = self._askers.union(linked if lagging else ())
        cards = membership.take_fresh_cards()
        if any(name not in self._in_step for name in addressed):
            cards = dict(membership.cards)
        elif heartbeat or lagging and card.awaits:
            cards[card.name] = card
        frames: tuple[bytes, ...] = ()
        if barrier is not None:
            progress = [self._in_step[name] for name in addressed if name in self._in_step]
            frames = barrier.frames_for([*progress, barrier.produced + 1 - self._unsent_frames])
        strangers = (heartbeat or bool(lagging)) and len(linked) < len(membership.neighbors)
        return wire.Message(
            card.name,
            card.boot,
            self.gate.terms_digest,
            self.messages,
            self.request,
            self.reloading,
            self.view.id,
            self.plan_number,
            barrier.produced if barrier else 0,
            frames,
            tuple(dict.fromkeys(lagging)),
            tuple(probed),
            tuple(cards.values()),
            tuple(self.brief.terms.items()) if strangers or self.gate.refused else (),
        )
