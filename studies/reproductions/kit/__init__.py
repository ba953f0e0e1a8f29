"""What the experiments share: running scenarios, intervals, figures and the report."""
