"""The one table of error codes, and the exceptions that carry them."""

from __future__ import annotations

from enum import IntEnum


class Code(IntEnum):
    """How an order or a request ended. The numbers are part of the ROS interface."""

    NOT_SET = 0  # what rclpy returns when a handler crashes, so never success
    OK = 1
    CANCELLED = 2
    INVALID = 3
    UNKNOWN_CONTAINER = 4
    DUPLICATE_CONTAINER = 5
    ORDER_ID_CONFLICT = 6
    OVERWEIGHT = 7
    STORE_FULL = 8
    WRONG_PORT = 9
    WRONG_CELL = 10
    IMPOSSIBLE = 11
    NO_STOCK = 12
    ON_HOLD = 13
    QUEUE_FULL = 14
    UNKNOWN_ORDER = 15
    NOT_NOW = 16
    WRITTEN_OFF = 17
    STALE = 18
    ILLEGAL_MOVE = 19
    STORAGE_FAULT = 20
    UNREACHABLE = 21
    GAVE_UP = 22
    INTERNAL = 23
    SHORT = 24  # a shipment, a pick or a put-away is done, but with less than it asked for

    @property
    def label(self) -> str:
        """The code as JSON output spells it."""
        return self.name.lower()


class CellstoreError(Exception):
    """A refusal or failure whose message is written for the user."""

    exit_status = 1

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InputError(CellstoreError):
    """A malformed file or argument."""

    exit_status = 2

    def __init__(self, message: str) -> None:
        super().__init__(Code.INVALID, message)
        self.args = (message,)


def require(holds: object, message: str, code: Code = Code.INVALID) -> None:
    if not holds:
        raise CellstoreError(code, message)
