"""Travel times, learnt from a log's drives on top of distances, roads or a user's matrix."""
