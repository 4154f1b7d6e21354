"""What every layer shares: signals, settings, models, blocks and the graph."""
