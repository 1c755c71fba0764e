"""Work on goods: shipments, the reallocation of containers, and what a confirmation books."""
