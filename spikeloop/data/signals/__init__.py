"""Sound and time series: their readers, and the encoders that turn them into spikes on the host."""
