"""The formats of mapping programs. Each feature becomes a row, with the position of its centre."""
