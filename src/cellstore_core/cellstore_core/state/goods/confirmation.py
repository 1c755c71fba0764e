"""What a person's word at a port means for a visit's instructions and for the container's goods."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.orders.articles import room_for
from cellstore_core.orders.goods import StockKey, Tally, earliest_expiry, earliest_expiry_of_line
from cellstore_core.orders.kinds import ORDER_KINDS
from cellstore_core.orders.model import MAX_ITEMS, MAX_QUANTITY, Counted, Instruction, Item, Order
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import MovementCause
from cellstore_core.record.record import Record
from cellstore_core.state.orders.lots import check_dates, check_fresh, look_alike


class Booking(NamedTuple):
    """The container's items after one change, and what to enter in the ledger for it."""

    items: tuple[Item, ...]
    cause: MovementCause
    order: str


def check_figures(visit: Order, act: Act) -> None:
    figures = ORDER_KINDS[visit.op].figures
    for figure in ("taken", "added"):
        fits = getattr(act, figure) is None or figure in figures
        require(fits, f"order {visit.id} takes {' or '.join(figures)}, not {figure}")


def check_room(record: Record, name: str, goods: Item) -> None:
    room = room_for(goods.sku, record.containers[name].items, record.articles)
    too_many = f"{name} has room for {room:,} of {goods.sku}, not {goods.quantity:,}"
    require(
        goods.quantity <= room, f"{too_many}; give `added` and `full` for another container", Code.STORE_FULL
    )


class Confirmation:
    """Works out all the effects of a `confirm`, or raises CellstoreError. It changes nothing itself.

    It never guesses which of several lots a figure is about: it refuses, and asks for the lot.
    """

    def __init__(self, record: Record, visit: Order, act: Act, today: date) -> None:
        self._record, self._visit, self._act, self._today = record, visit, act, today
        self._container = record.containers[visit.container]
        self._tally, self._named = Tally.of(self._container.items), StockKey.of(act)
        self.instructions = list(visit.instructions)
        self.closed: list[Instruction] = []
        self.bookings: list[Booking] = []
        self._counted: list[StockKey] = []
        check_figures(visit, act)
        {"take": self._pick, "put": self._put, "count": self._count}[ORDER_KINDS[visit.op].task]()
        items = self._tally.contents
        require(len(items) <= MAX_ITEMS, f"a container holds at most {MAX_ITEMS:,} items")
        require(
            all(i.quantity <= MAX_QUANTITY for i in items), f"an item has at most {MAX_QUANTITY:,} pieces"
        )

    @property
    def counts(self) -> tuple[Counted, ...]:
        """The container's last counts, with those of this confirmation."""
        keys = dict.fromkeys(each for each in self._counted if each.sku)
        kept = [each for each in self._container.counts if StockKey.of(each.goods) not in keys]
        new = (Counted(each.item(self._tally.get(each, 0)), self._visit.sequence) for each in keys)
        return (*kept, *new)[-MAX_ITEMS:]

    @property
    def is_surprising(self) -> bool:
        """Whether the person has overruled the order or the record, as a slip of the finger may."""
        return self._act.more or any(each.cause is MovementCause.COUNT for each in self.bookings)

    def _pick(self) -> None:
        act, name, tally = self._act, self._container.id, self._tally
        places = self._places_meant() if self._visit.part_of else self._places_of_own_pick()
        chosen = [self.instructions[place] for place in places]
        stock_keys = list(dict.fromkeys(StockKey.of(each.goods) for each in chosen))
        asked, there = sum(each.goods.quantity for each in chosen), tally.total(stock_keys)
        taken = act.taken if act.taken is not None else asked if act.counted is None else min(asked, there)
        if act.taken or act.counted is not None:
            self._require_one_sku(stock_keys)
        self._check_taken(stock_keys, asked, taken)
        if act.counted is not None:
            counted = self._counted_with(stock_keys)
            before = taken + (act.counted if len(counted) == 1 else 0)
            if before > there:
                self._correct(stock_keys, before, chosen[0].order)
        enough = taken <= tally.total(stock_keys)
        require(enough, f"{name} has {there} of {stock_keys[0].sku}; `counted` corrects that figure")
        for place, each in zip(places, chosen, strict=True):
            most = taken if place == places[-1] else min(taken, each.goods.quantity or taken)
            share = tally.take([StockKey.of(each.goods)], most)
            if share and each in self._visit.instructions:
                check_fresh(name, [each.goods], self._earliest_expiry(each), "`taken` 0 sends it back")
            taken -= share
            self._book(MovementCause.PICK, each.order)
            self._close(place, share)
        if act.counted is not None:
            self._correct(counted, act.counted, chosen[0].order)

    def _earliest_expiry(self, instruction: Instruction) -> str:
        if not self._visit.part_of:
            return earliest_expiry(self._visit.request, StockKey.of(self._visit.request), self._today)
        request = self._record.parents[instruction.order].request
        return earliest_expiry_of_line(request, instruction.line, self._today)

    def _check_taken(self, stock_keys: list[StockKey], asked: int, taken: int) -> None:
        act, name, hold = self._act, self._container.id, self._container.hold
        require(not (taken and hold), f"{name} is on hold: {hold}; `taken` 0 sends it back", Code.ON_HOLD)
        there = self._tally.total(stock_keys)
        require(
            there or not (taken or act.counted), f"{name} holds no such {stock_keys[0].sku}", Code.NO_STOCK
        )
        limited = any(each.goods.quantity for each in self._visit.instructions)
        asks = f"order {self._visit.id} asks for {asked} of {stock_keys[0]}"
        require(taken <= asked or act.more or not limited, f"{asks}, not {taken}; add `more` if you mean it")
        if taken not in (0, asked or there):
            self._require_one_lot(stock_keys)

    def _places_of_own_pick(self) -> list[int]:
        """In a pick that was ordered by itself, the person may take other goods than those proposed."""
        act, left = self._act, [place for place, each in enumerate(self.instructions) if each.done is None]
        meant = [
            p for p in left if self.instructions[p].container and self._means(self.instructions[p].goods)
        ]
        proposed = sum(self.instructions[place].goods.quantity for place in meant)
        if meant and (meant == left or (act.taken or 0) <= proposed):
            return meant
        if not meant and any(self._means(each.goods) for each in self.instructions if each.done is not None):
            return self._places_meant()  # it is said a second time
        first = self.instructions[left[0]]
        wanted = StockKey.of(self._visit.request)
        quantity = sum(self.instructions[p].goods.quantity for p in left)
        if wanted.sku and act.sku not in ("", wanted.sku):
            for place in left:
                self._close(place, 0)
            wanted, quantity = StockKey(""), 0
        else:
            self.instructions = [each for each in self.instructions if each.done is not None]
        wanted = StockKey(*(said or stated for said, stated in zip(self._named, wanted, strict=True)))
        if act.lot:  # the order's date and version may be those of the lot that it proposed
            wanted = self._named._replace(sku=wanted.sku)
        fit = self._tally.find(wanted, earliest_expiry(self._visit.request, wanted, self._today))
        if act.lot and not (fit or act.expiry) and act.taken != 0:
            stale = [each.item(1) for each in self._tally.find(wanted)]
            check_fresh(
                self._container.id, stale, self._earliest_expiry(first), "name its sku and expiry to book it"
            )
        if len(stock_keys := [each for each in fit if self._means(each)] or [wanted]) > 1:
            if not (act.taken or act.counted is not None or (quantity and act.taken is None)):
                stock_keys = [wanted]  # nothing is booked
            elif quantity:
                self._require_one_lot(stock_keys)
        start = len(self.instructions)
        self.instructions += [
            Instruction(v.item(quantity), first.order, 0, self._container.id) for v in stock_keys
        ]
        return list(range(start, len(self.instructions)))

    def _put(self) -> None:
        act, (place,) = self._act, self._places_meant()
        instruction, hold = self.instructions[place], self._container.hold
        added = instruction.goods.quantity if act.added is None else act.added
        require(
            not (added and hold),
            f"{self._container.id} is on hold: {hold}; `added` 0 sends it back",
            Code.ON_HOLD,
        )
        check_room(self._record, self._container.id, replace(instruction.goods, quantity=added))
        self._tally.add(goods := StockKey.of(instruction.goods), added)
        self._book(MovementCause.PUT, instruction.order)
        self._close(place, added)
        if act.counted is not None:
            self._correct(self._counted_with([goods]), act.counted, instruction.order)

    def _count(self) -> None:
        """An item can be counted again while the container is there, or found although not on record."""
        act, order, name = self._act, self.instructions[0].order, self._container.id
        listed = any(each.container and self._means(each.goods) for each in self.instructions)
        if act.counted is not None and not listed and (act.sku or (act.counted and self._visit.request.sku)):
            self._add_unlisted(order)
        places = self._places_meant(again=bool(act.sku))
        stock_keys = [StockKey.of(self.instructions[place].goods) for place in places]
        if act.counted is not None:
            self._require_one_sku(stock_keys)
            require(stock_keys[0].sku or not act.counted, f"{name} is empty on record; name the sku")
            self._correct(list(dict.fromkeys(stock_keys)), act.counted, order)
        self._counted += stock_keys
        for place, stock_key in zip(places, stock_keys, strict=True):
            self._close(place, self._tally.get(stock_key, 0))

    def _add_unlisted(self, order: str) -> None:
        """Give a count instructions for goods that it did not list, in place of one that found none."""
        act, name = self._act, self._container.id
        asked = StockKey.of(self._visit.request)
        if self._named.sku in ("", asked.sku) and not act.exact:
            self._named = self._named._replace(sku=asked.sku or act.sku, lot=act.lot or asked.lot)
        found = [each for each in self._tally if self._means(each)]
        if not found:
            sku, lot = self._named[:2]
            has_lots = sku in self._record.lots and act.counted and not (lot or act.exact)
            require(
                not has_lots,
                f"{sku} comes in lots; name the lot that was found, or give `exact` if it has none",
            )
            known = self._record.lots.get(sku, {})
            if act.counted and lot not in known and not act.exact and (like := look_alike(lot, known)):
                raise CellstoreError(
                    Code.INVALID,
                    f"{sku} has no lot {lot}. Did you mean {like}? Give `exact` if it is a new lot",
                )
            check_dates(self._record, [self._named.item(1)])
            found = list(map(StockKey.of, self._record.dated([self._named.item(1)])))
        kept = (i for i in self.instructions if i.container or not i.goods.sku or i.goods.sku != found[0].sku)
        self.instructions = [
            *kept,
            *(Instruction(v.item(self._tally.get(v, 0)), order, 0, name) for v in found),
        ]

    def _means(self, goods: Item | StockKey) -> bool:
        """Whether the act speaks of these goods. A lot's date need not be named."""
        stock_key, named = StockKey.of(goods), self._named
        if self._act.exact:
            return stock_key == named or (bool(named.lot) and not named.expiry and stock_key[:3] == named[:3])
        return stock_key.answers(named)

    def _places_meant(self, again: bool = False) -> list[int]:
        """The places of the instructions that the act speaks of: all that are left, unless it names goods."""
        places = [
            place
            for place, each in enumerate(self.instructions)
            if (again or each.done is None) and self._means(each.goods)
        ]
        require(places, f"order {self._visit.id} has nothing left to do for {self._named}", Code.NOT_NOW)
        return places

    def _counted_with(self, handled: list[StockKey]) -> list[StockKey]:
        """What `counted` is about: every lot of the SKU, unless the act or a pick's own order names one."""
        own_pick = self._visit.request.pick and not self._visit.part_of and not self._act.lot
        scope = (StockKey.of(self._visit.request) if own_pick else StockKey(""))._replace(sku=handled[0].sku)
        return list(dict.fromkeys((*handled, *filter(self._means, self._tally.find(scope)))))

    def _require_one_sku(self, stock_keys: list[StockKey]) -> None:
        skus = list(dict.fromkeys(each.sku for each in stock_keys))
        require(len(skus) == 1, f"order {self._visit.id} may be about {', '.join(skus[:10])}; name the sku")

    def _require_one_lot(self, stock_keys: list[StockKey]) -> None:
        differing = [name for name in StockKey._fields if len({getattr(v, name) for v in stock_keys}) > 1]
        if differing:
            listed = "; ".join(f"{self._tally.get(each, 0)} of {each}" for each in stock_keys[:10])
            blank = any(not getattr(each, differing[0]) for each in stock_keys)
            advice = ", and give `exact` for the pieces that have none" if blank else ""
            raise CellstoreError(
                Code.INVALID,
                f"{self._container.id} has {listed}. Name the {differing[0]} that is meant{advice}",
            )

    def _correct(self, stock_keys: list[StockKey], counted: int, order: str) -> None:
        """Make these goods add up to what was counted."""
        self._counted += stock_keys
        if counted != self._tally.total(stock_keys):
            if counted:
                self._require_one_lot(stock_keys)
            self._tally.update(dict.fromkeys(stock_keys, counted))
            self._book(MovementCause.COUNT, order)

    def _book(self, cause: MovementCause, order: str) -> None:
        self.bookings.append(Booking(self._tally.contents, cause, order))

    def _close(self, place: int, done: int) -> None:
        self.instructions[place] = replace(self.instructions[place], done=done)
        self.closed.append(self.instructions[place])
