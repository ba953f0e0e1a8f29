"""The kernel's state, and the base rules that change it. The policies build on these."""
