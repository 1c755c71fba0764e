"""The acts that decide whether goods may leave: holds, releases, and the expiry date of a lot."""

from __future__ import annotations

import hashlib
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.orders.goods import StockKey, has_goods
from cellstore_core.orders.model import Container
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Hold
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done, in_stock
from cellstore_core.state.orders.lots import check_no_other_date_is_coming, incoming, look_alike


class HoldActs(ActGroup):
    """Acts that keep goods from leaving, and release them."""

    def hold(self, act: Act, now: float) -> Done:
        journal, chosen, goods = self.journal, self._chosen(act), StockKey(act.sku, act.lot).described()
        if not chosen and not act.ahead:
            self._refuse_misspelling(act)
        scope = (act.container, "", "") if act.container else ("", act.sku, act.lot)
        earlier, note = dict(journal.holds.get(scope, {})), act.note or "an operator holds it"
        journal.put_hold(replace(earlier.pop(note, Hold(*scope, note, act.by, journal.wall())), exempt=()))
        self._apply(chosen)
        if act.container:
            return Done(Why.HELD_CONTAINER(others=tuple(earlier)))
        held = Why.HELD_GOODS if chosen else Why.HELD_AHEAD
        return Done(held(count=len(chosen), goods=goods, others=tuple(earlier)))

    def _refuse_misspelling(self, act: Act) -> None:
        """A hold on goods that are not in stock is for those to come, unless a like name shows a slip."""
        journal = self.journal
        coming = incoming(journal)
        known = {
            "sku": {*journal.by_sku, *(item.sku for item in coming)},
            "lot": {*journal.by_lot, *(item.lot for item in coming)},
            "container": journal.containers.keys(),
        }
        for field, name in (("sku", act.sku), ("lot", act.lot)):
            for kind, names in known.items() if name not in known[field] else ():
                if like := look_alike(name, names):
                    raise CellstoreError(
                        Code.NO_STOCK,
                        f"nothing was held: no container has {field} {name}. Did you mean {kind} {like}? "
                        "Give `ahead` to hold goods of this name that are yet to come",
                    )

    def release(self, act: Act, now: float) -> Done:
        journal, chosen = self.journal, self._chosen(act)
        if known := journal.store.answer(self._repeat_key(act, chosen)):
            return Done(Why.RELEASED_BEFORE(answer=known.text))
        for hold in self._to_release(act, chosen):
            if act.container and not hold.container:
                journal.put_hold(replace(hold, exempt=tuple(sorted({*hold.exempt, act.container}))))
            else:
                journal.drop_hold(hold)
        self._apply(chosen)
        kept = sum(bool(journal.containers[container.id].hold) for container in chosen)
        freed = sum(bool(container.hold) for container in chosen) - kept
        why = Why.RELEASED(count=freed, kept=kept, goods=StockKey(act.sku, act.lot).described())
        if kept:
            journal.put_answer(self._repeat_key(act, chosen), str(why), "")
        return Done(why)

    def _to_release(self, act: Act, chosen: list[Container]) -> list[Hold]:
        """The holds that a release means. They have one note, or the act has to say which."""
        journal, named = self.journal, StockKey(act.sku, act.lot)
        on_chosen = [hold for c in chosen for hold in journal.holds_for(c) if c.id not in hold.exempt]
        own = [hold for hold in on_chosen if hold.container]
        rules = [h for h in journal.all_holds if not h.container and StockKey(h.sku, h.lot).answers(named)]
        # A narrower rule, such as the recall of one lot, outlasts the release of a wider one. With no
        # rule, the goods pick out containers that were put on hold one by one.
        exact = [hold for hold in rules if StockKey(hold.sku, hold.lot) == named]
        for holds in (own, on_chosen) if act.container else (exact, rules, own):
            if meant := [hold for hold in holds if act.hold in ("", hold.note)]:
                notes = list(dict.fromkeys(repr(hold.note) for hold in meant))
                several = (
                    f"there are {len(notes)} holds: {', '.join(notes[:10])}; name one's note with `hold`"
                )
                require(len(notes) == 1, several)
                return meant
        subject = act.container or named
        if act.hold:
            raise CellstoreError(Code.NOT_NOW, f"{subject} has no hold with the note {act.hold!r}")
        if held := next((container for container in chosen if container.hold), None):
            why = f"{held.id} is held by a rule on its goods ({held.hold}); release that, as `holds` lists it"
            raise CellstoreError(Code.NOT_NOW, why)
        raise CellstoreError(Code.NOT_NOW if chosen else Code.NO_STOCK, f"{subject} is not on hold")

    def set_expiry(self, act: Act, now: float) -> Done:
        journal, goods = self.journal, StockKey(act.sku, act.lot)
        require(act.lot in journal.lots.get(act.sku, ()), f"no {goods} has been received", Code.NO_STOCK)
        check_no_other_date_is_coming(journal, act.sku, act.lot, act.expiry)
        journal.date_lot(act.sku, act.lot, act.expiry)
        count = len(journal.holding(act.sku, act.lot))
        return Done(Why.EXPIRY_SET(goods=goods.described(), expiry=act.expiry, count=count))

    def _repeat_key(self, act: Act, chosen: list[Container]) -> str:
        """A release that has left other holds must not lift those if it is sent again."""
        holds = {hold for container in chosen for hold in self.journal.holds_for(container)}
        facts = (act.container, act.sku, act.lot, act.note, act.hold, sorted(map(repr, holds)))
        return f"\n{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}"

    def _chosen(self, act: Act) -> list[Container]:
        if not act.container:
            return self.journal.holding(act.sku, act.lot)
        container = in_stock(self.journal, act.container)
        has = not (act.sku or act.lot) or has_goods(container.items, act.sku, act.lot)
        require(has, f"container {act.container} does not have these goods", Code.NO_STOCK)
        return [container]

    def _apply(self, chosen: list[Container]) -> None:
        self.journal.restamp(chosen)
        self.tail.withdraw()
        for container in chosen:
            self.orderbook.recall(container.id)
