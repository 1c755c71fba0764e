"""The node list, the launch files, example warehouses and the system tests."""
