"""Private. One module for each kind of valuation: its request, its result, and the way between them."""
