"""C for the CPU beside a core: a driver, and a network and its rows as data."""
