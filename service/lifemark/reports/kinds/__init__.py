"""One module for each kind, under its name. Each has `headline(result)` and `exhibits(result)`."""
