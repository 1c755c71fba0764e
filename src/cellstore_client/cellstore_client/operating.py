"""The client's methods for an operator's acts."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import astuple
from typing import Any

from cellstore_core.layout.warehouse import Coord, Warehouse
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Announcement, Container, Item, NewTotal
from cellstore_core.protocol.acts import ACTS, Act, Verb


def _keyword_method(verb: Verb) -> Callable[..., str]:
    def method(self: OperatorTools, **fields: Any) -> str:
        return self.operate(Act(verb, **fields))

    return method


class OperatorTools(ABC):
    """A method for each act, which returns what was done in words, or raises CellstoreError with why not.

    `fields` are the act's other fields, such as `note` and `by`. `at` and `to` are opposite corners of a box.
    The methods' docstrings come from `ACTS`. An act that has no method here gets one that takes keywords.
    """

    @abstractmethod
    def operate(self, act: Act) -> str: ...

    pause = _keyword_method(Verb.PAUSE)
    stop = _keyword_method(Verb.STOP)
    resume = _keyword_method(Verb.RESUME)
    accept_positions = _keyword_method(Verb.ACCEPT_POSITIONS)

    def out_of_service(self, at: Coord, to: Coord | None = None, **fields: Any) -> str:
        return self.operate(Act(Verb.OUT_OF_SERVICE, at=at, to=to, **fields))

    def in_service(self, at: Coord, to: Coord | None = None, **fields: Any) -> str:
        return self.operate(Act(Verb.IN_SERVICE, at=at, to=to, **fields))

    def reset_wear(self, at: Coord, to: Coord | None = None, **fields: Any) -> str:
        return self.operate(Act(Verb.RESET_WEAR, at=at, to=to, **fields))

    def reset_fault(self, at: Coord | None = None, to: Coord | None = None, **fields: Any) -> str:
        return self.operate(Act(Verb.RESET_FAULT, at=at, to=to, **fields))

    def retry(self, container: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.RETRY, container=container, **fields))

    def reverse(self, container: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.REVERSE, container=container, **fields))

    def hold(self, container: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.HOLD, container=container, **fields))

    def release(self, container: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.RELEASE, container=container, **fields))

    def locate(self, container: str, at: Coord, **fields: Any) -> str:
        return self.operate(Act(Verb.LOCATE, container=container, at=at, **fields))

    def write_off(self, container: str, **fields: Any) -> str:
        return self.operate(Act(Verb.WRITE_OFF, container=container, **fields))

    def register(self, containers: Iterable[Container], **fields: Any) -> str:
        return self.operate(Act(Verb.REGISTER, containers=tuple(containers), **fields))

    def confirm(self, container: str = "", *, order_id: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.CONFIRM, container=container, order=order_id, **fields))

    def correct(self, visit: str, **fields: Any) -> str:
        return self.operate(Act(Verb.CORRECT, order=visit, **fields))

    def amend(
        self, order_id: str, lines: Iterable[Item | NewTotal | tuple[str, int]] = (), **fields: Any
    ) -> str:
        totals = tuple(
            NewTotal(*(line if isinstance(line, tuple | list) else astuple(line))) for line in lines
        )
        return self.operate(Act(Verb.AMEND, order=order_id, lines=totals, **fields))

    def import_articles(self, articles: Iterable[Article], **fields: Any) -> str:
        return self.operate(Act(Verb.IMPORT_ARTICLES, articles=tuple(articles), **fields))

    def open_port(self, name: str, **fields: Any) -> str:
        return self.operate(Act(Verb.OPEN_PORT, port=name, **fields))

    def close_port(self, name: str, **fields: Any) -> str:
        return self.operate(Act(Verb.CLOSE_PORT, port=name, **fields))

    def remove_port(self, name: str, **fields: Any) -> str:
        return self.operate(Act(Verb.REMOVE_PORT, port=name, **fields))

    def turn_port(self, name: str, kind: str = "", **fields: Any) -> str:
        return self.operate(Act(Verb.TURN_PORT, port=name, kind=kind, **fields))

    def add_port(self, name: str, kind: str, at: Coord, to: Coord | None = None, **fields: Any) -> str:
        return self.operate(Act(Verb.ADD_PORT, port=name, kind=kind, at=at, to=to, **fields))

    def jog(self, at: Coord, to: Coord, *, raw: bool = False, **fields: Any) -> str:
        return self.operate(Act(Verb.RAW_JOG if raw else Verb.JOG, at=at, to=to, **fields))

    def announce(self, container: str = "", *, by: str = "", **fields: Any) -> str:
        announcement = Announcement(container, **fields)
        return self.operate(Act(Verb.ANNOUNCE, container=container, announcement=announcement, by=by))

    def apply_layout(self, warehouse: Warehouse, **fields: Any) -> str:
        from cellstore_core.layout.document import to_document  # slow to load

        return self.operate(Act(Verb.APPLY_LAYOUT, warehouse=json.dumps(to_document(warehouse)), **fields))


for _verb, _kind in ACTS.items():
    if not hasattr(OperatorTools, _verb):
        setattr(OperatorTools, _verb, _keyword_method(_verb))
    getattr(OperatorTools, _verb).__doc__ = _kind.help
