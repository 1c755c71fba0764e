"""One suite of checks that every back end has to pass, simulated or real."""
