"""Cells behind a Modbus controller: the register map, the back end, and an emulator of the controller."""
