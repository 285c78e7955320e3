"""What each command does. It takes values, returns a typed result and prints nothing."""
