"""What a robot sends to its neighbours, and when."""

from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.wire import packets
from dssel_ros.protocol.wire.envelope import Message


class Transmitter:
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
            due += [
                link.command_sync.due_at(now),
                link.shared.parcels.due_at,
                link.intents.due_at,
                pacing.heartbeat_at,
                max(quiet_at, pacing.probe_at),
            ]
        if self._lagging():
            due.append(pacing.resend_at)
        if link.unsynced():
            due.append(pacing.sync_at)
        return max(min(due), now)

    def outgoing(self, now: float) -> list[bytes]:
        """The packets of the one message that is due, if any, and then those of parcels."""
        link = self._link
        if not link.listens_to:
            return []
        data = self._due_message(now)
        data += map(packets.parcel_packet, link.shared.parcels.outgoing(now))
        self.messages += len(data)
        self.bytes += sum(map(len, data))
        return data

    def _due_message(self, now: float) -> list[bytes]:
        link = self._link
        pacing, membership, ledger = link.pacing, link.membership, link.ledger
        lagging = self._lagging() if now >= pacing.resend_at else []
        # News is passed on first, and only a difference that outlasts it is worth a whole ledger.
        unsynced = link.unsynced() if now >= pacing.sync_at and not ledger.has_fresh else []
        probed = membership.overdue(now, pacing.probe_after) if now >= pacing.probe_at else []
        heartbeat = now >= pacing.heartbeat_at
        news = link.unsent_frames or membership.has_fresh_cards or ledger.has_fresh
        commands_due = now >= link.command_sync.due_at(now)
        news = news or now >= link.intents.due_at or commands_due
        if not (news or lagging or unsynced or probed or heartbeat or link.askers):
            return []
        if lagging:
            pacing.resent(now)
        if unsynced or ledger.has_fresh:
            pacing.sent_records(now)
        if probed:
            pacing.probe_at = now + pacing.probe_interval
        if heartbeat:
            pacing.heartbeat_at = now + pacing.heartbeat
        message = self._compose(lagging, unsynced, probed, heartbeat, now)
        if commands_due or (heartbeat and link.command_sync.may_lack(link.listens_to)):
            link.command_sync.sent(now)
            asks = tuple(dict.fromkeys((*message.asks, *link.command_sync.behind(now))))
            message = message._replace(commands=ledger.commands, asks=asks)
        link.askers, link.unsent_frames = set(), 0
        self._sequence += 1
        return packets.split(message)

    def _lagging(self) -> list[str]:
        """Neighbours that are not heard yet, have another plan id, or owe this round's frame."""
        link = self._link
        card = link.membership.card
        names = [n for n in link.view.links.get(card.name, ()) if n not in link.in_step]
        return [*card.awaits, *names, *(link.barrier.missing() if link.barrier else ())]

    def _compose(
        self,
        lagging: list[str],
        unsynced: list[str],
        probed: list[str],
        heartbeat: bool,
        now: float,
    ) -> Message:
        link = self._link
        membership, barrier, card = link.membership, link.barrier, link.membership.card
        linked = link.view.links[card.name]
        addressed = link.askers.union(linked if lagging else ())
        cards = membership.take_fresh_cards()
        if any(name not in link.in_step for name in addressed):
            cards = dict(membership.cards)
        elif heartbeat or link.farewell_to or (lagging and card.awaits):
            cards[card.name] = card
        frames: tuple[bytes, ...] = ()
        if barrier is not None:
            progress = [link.in_step[name] for name in addressed if name in link.in_step]
            frames = barrier.frames_for([*progress, barrier.produced + 1 - link.unsent_frames])
        # Terms are long, so they go only to those who may need them to name a difference.
        strangers = (n not in linked and n not in link.ledger.records for n in membership.neighbors)
        differing = now < link.filter.refused_at + 2 * link.pacing.heartbeat
        spell_out = differing or ((heartbeat or bool(lagging)) and any(strangers))
        entries = link.ledger.everything() if unsynced else link.ledger.take_fresh()
        records, own = entries.records, link.ledger.records.get(card.name)
        # Teammates that no longer plan with this robot learn of it only in this way.
        is_apart = own and link.ledger.commands.retask and (own.task_trouble or not linked)
        if heartbeat and own and is_apart and own not in records:
            records += (own,)
        return Message(
            sender=card.name,
            boot=card.boot,
            terms_digest=link.filter.terms_digest,
            sequence=self._sequence,
            replans=link.replans,
            reloading=link.is_changing_over,
            plan_id=link.plan_id,
            plan_number=link.plan_number,
            produced=barrier.produced if barrier else 0,
            frames=frames,
            # A teammate that lacks us in its scenario learns from this that we exist.
            asks=tuple(
                dict.fromkeys([*lagging, *unsynced, *(link.filter.refused if heartbeat else ())])
            ),
            probes=tuple(probed),
            cards=tuple(cards.values()),
            terms=tuple(link.config.terms.items()) if spell_out else (),
            mission_id=link.ledger.commands.mission_id,
            commands_digest=link.ledger.commands.digest,
            ledger_digest=link.ledger.digest,
            records=records,
            releases=entries.releases,
            beacon=link.detector.beacon(link.live_links(now)) if heartbeat or not frames else None,
            intents=link.intents.outgoing(heartbeat, now),
        )
