"""Names, QoS, message conversion, start and shutdown shared by the cellstore nodes."""
