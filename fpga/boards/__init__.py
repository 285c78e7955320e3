"""The boards, their chips, pins and clocks."""
