"""When things happened: the time of each call, and of the stages that followed."""
