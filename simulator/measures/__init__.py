"""From what happened in a replication to metrics, breakdowns, logs and results."""
