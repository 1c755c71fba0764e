"""The node that keeps the record of containers, cells and orders, and releases moves."""
