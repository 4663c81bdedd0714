"""The many ways to write one thing."""

_SEXES = {
    "male": ("m", "male", "males", "man", "men"),
    "female": ("f", "female", "females", "woman", "women"),
    "total": ("total", "both", "all"),
}


def sex_name(text: str) -> str:
    """`M`, `m` and `Male` are all `male`. Any other word stands for itself, in lower case."""
    word = text.strip().casefold()
    return next((name for name, spellings in _SEXES.items() if word in spellings), word)
