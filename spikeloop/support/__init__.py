"""What every other folder may use: errors, atomic files, the cache and progress."""
