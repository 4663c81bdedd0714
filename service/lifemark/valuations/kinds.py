"""The register of kinds. Routes, OpenAPI types, jobs, sweeps and the command line all follow from it."""

from lifemark.valuations.base import Kind
from lifemark.valuations.coinsurance import Coinsurance
from lifemark.valuations.crediting_fit import CreditingFit
from lifemark.valuations.durations import Durations
from lifemark.valuations.equity_index import EquityIndex
from lifemark.valuations.mortality_bond import MortalityBond
from lifemark.valuations.mortality_fit import MortalityFit
from lifemark.valuations.mvl import Mvl
from lifemark.valuations.oas import Oas
from lifemark.valuations.tranches import Tranches

_KINDS: list[Kind] = [
    Mvl,
    Durations,
    CreditingFit,
    EquityIndex,
    Oas,
    Coinsurance,
    MortalityFit,
    MortalityBond,
    Tranches,
]
KINDS = {kind.kind: kind for kind in _KINDS}
