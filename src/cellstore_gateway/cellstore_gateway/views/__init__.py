"""What the gateway works out from the record: faults, the overview, stations, events and metrics."""
