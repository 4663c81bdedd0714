"""The many ways to write one thing."""

import re
from typing import Literal

PremiumMode = Literal["monthly", "quarterly", "semiannual", "annual"]
PREMIUM_MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}

_SEXES = {
    "male": ("m", "males", "man", "men"),
    "female": ("f", "females", "woman", "women"),
    "unisex": ("u",),
    "total": ("both", "all"),
}
_MODES = {"monthly": ("m",), "quarterly": ("q",), "semiannual": ("s", "halfyearly"), "annual": ("a", "yearly")}


def key(text: str) -> str:
    """Without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def _spell(text: str, spellings: dict[str, tuple[str, ...]]) -> str:
    word = key(text)
    return next((name for name, others in spellings.items() if word == name or word in others), text.strip().casefold())


def sex_name(text: str) -> str:
    """`M`, `m` and `Male` are all `male`. Any other word stands for itself."""
    return _spell(text, _SEXES)


def mode_name(text: str) -> str:
    return _spell(text, _MODES)


def table_key(text: str) -> str:
    sex, slash, risk_class = text.partition("/")
    return sex_name(sex) + slash + risk_class.strip().casefold()
