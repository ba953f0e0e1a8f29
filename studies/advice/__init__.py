"""What to do: plans that are simulated afresh beside today's, and the advice in words."""
