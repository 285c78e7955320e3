"""The core as a host sees it: addresses, packets, and a network as words."""
