# Why something waits, has failed or has happened. Programs read this, and people the sentence beside it.
string code   # such as on_hold or stuck; docs/reasons.md lists them
string facts  # a JSON object with the container, cell, goods and so on that the code speaks of
