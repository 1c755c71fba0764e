"""What the state node takes from the planner: transfers for the tail, and its word on orders."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.motion.step import Kind, Step
from cellstore_core.orders.checks import check_cell
from cellstore_core.orders.lifecycle import Standing, is_inbound, standing
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Proposal, Remark, Transfer
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook
from cellstore_core.state.tail import Tail
from cellstore_core.state.transfers.clearance import Clearance


class Plan:
    """Checks each proposal against the rules, and against all that has happened since it was made."""

    def __init__(self, journal: Journal, tail: Tail, clearance: Clearance, orderbook: Orderbook) -> None:
        self._journal, self._tail, self._clearance, self._orderbook = journal, tail, clearance, orderbook
        self._extended = 0  # the number of the change that last added to the tail
        self._ordered = 0  # and of the one that last accepted an order

    def withdraw_idle_work(self) -> None:
        """Work that the warehouse does by itself makes way at the next hand-off."""
        self._ordered = self._journal.number + 1
        if any(not step.order for step in self._tail.steps.values()):
            self._tail.withdraw()

    def extend(self, proposal: Proposal) -> None:
        """Add a planner's transfers to the tail: all of them or, raising CellstoreError, none."""
        journal = self._journal
        current = (proposal.epoch, proposal.revision) == (journal.epoch, journal.revision)
        require(current and proposal.after >= self._extended, "the plan has changed meanwhile", Code.STALE)
        if proposal.withdraw:
            self._tail.withdraw()
            return
        own_work = any(not transfer.order for transfer in proposal.transfers)
        require(not own_work or proposal.after >= self._ordered, "an order has come meanwhile", Code.STALE)
        replaced = set(proposal.replaces)
        require(
            replaced <= self._tail.steps.keys(), "a transfer that was to be replaced has started", Code.STALE
        )
        steps = self._checked(proposal.transfers, replaced) if proposal.transfers or replaced else []
        if replaced:
            kept = [
                (journal.transfers[key], step)
                for key, step in self._tail.steps.items()
                if key not in replaced
            ]
            self._tail.withdraw()
            for transfer, step in kept:
                self._add(transfer, step)
        for transfer, step in zip(proposal.transfers, steps, strict=True):
            number = journal.new_transfer_id()
            self._add(Transfer(number, step.kind, transfer.cells, step.containers, step.order), step)
        for remark in (
            *(Remark(key, None) for key in dict.fromkeys(s.order for s in steps)),
            *proposal.remarks,
        ):
            self._apply(remark)

    def _add(self, transfer: Transfer, step: Step) -> None:
        self._journal.put_transfer(transfer)
        self._journal.keep_step(transfer, step)
        self._tail.add(transfer.id, step, self._gate(step))
        self._extended = self._journal.number + 1

    def _apply(self, remark: Remark) -> None:
        order = self._journal.orders.get(remark.order)
        if order is None or standing(order) in (Standing.CANCELLING, Standing.AT_PORT):
            return
        fails = remark.code > Code.CANCELLED
        if fails and remark.why and not is_inbound(order) and order.container not in self._journal.carrying:
            self._orderbook.fail(order, remark.code, remark.why)
        elif order.why != remark.why:
            self._journal.put_order(replace(order, why=remark.why))

    def _checked(self, transfers: tuple[Transfer, ...], replaced: set[int]) -> list[Step]:
        journal = self._journal
        occupancy = journal.occupancy.copy()
        vacated: set[int] = set()  # the cells of the replaced transfers so far
        for transfer in journal.expected():
            step = self._tail.steps.get(transfer.id) or journal.step(transfer)
            if transfer.id in replaced:
                vacated.update(step.cells)
            elif not vacated or vacated.isdisjoint(step.cells):
                journal.advance(occupancy, step)
            else:
                raise CellstoreError(Code.STALE, "a transfer that stays needs a replaced one")
        steps = []
        for transfer in transfers:
            cells = tuple(check_cell(journal.layout, at) for at in transfer.cells)
            step = Step(transfer.kind, cells, transfer.containers, transfer.order)
            order = journal.orders.get(step.order)
            wanted = not step.order or (order is not None and self._wants_plan(order))
            require(wanted, f"order {step.order} no longer wants this plan", Code.STALE)
            occupancy.check(step, journal.due)
            if obstacle := self._clearance.obstacle(step, planned=True):
                raise CellstoreError(Code.STALE, obstacle)
            journal.advance(occupancy, step)
            steps.append(step)
        return steps

    def _wants_plan(self, order: Order) -> bool:
        if order.id in self._journal.at_port:
            return not order.cancelling and self._clearance.may_plan_past(order)
        return self._journal.job(order) is not None

    def _gate(self, step: Step) -> Hashable:
        """What else, besides its cells, a step shares with steps that it may not overtake."""
        if step.moves:
            return None
        if step.kind is Kind.ENTER:
            return ("port", self._journal.layout.port_index.item(step.cells[0]))
        order = self._journal.head(step.containers[0])
        return ("group", order.request.group) if order and order.request.group else None
