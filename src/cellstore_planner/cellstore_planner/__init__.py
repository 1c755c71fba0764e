"""The action server that takes orders and plans their moves."""
