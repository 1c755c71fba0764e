"""What the client raises besides the core's errors."""

from cellstore_core.errors import CellstoreError


class InDoubt(CellstoreError):
    """A request went out and was never answered, so it may have been carried out."""
