"""The compiled event kernel, and the arrays that it works on."""
