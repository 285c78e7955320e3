"""Tables, from any format: their columns, the label, text and gaps."""
