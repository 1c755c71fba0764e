"""Reading what users write: text in any usual encoding, YAML, JSON and CSV, within stated limits."""
