"""Which shipment goes to which station, and when. These are pure functions, and know nothing of motion."""
