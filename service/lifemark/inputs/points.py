"""Model points: a list of objects in a request, and columns everywhere after that."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from lifemark.actuarial.arrays import Floats
from lifemark.errors import MOST_FAULTS, Fault, InputError, pointer
from lifemark.inputs.base import MOST_YEARS, OLDEST_AGE, Age, Balance, Model, Name, Years, whole
from lifemark.inputs.stored import Stored
from lifemark.inputs.words import PremiumMode, key, sex_name

Sex = Literal["male", "female", "unisex"]
_AnySex = Annotated[Sex, BeforeValidator(lambda text: sex_name(text) if isinstance(text, str) else text)]
_PolicyId = Annotated[
    Name, BeforeValidator(lambda id_: str(id_) if type(id_) is int else id_, json_schema_input_type=Name | int)
]


class ModelPoint(Model):
    """Policies that are alike. Amounts are money, and totals for `policies` unless the block says `per_policy`."""

    policy_id: _PolicyId | None = None
    """Yours; errors name it."""
    sex: _AnySex | None = None
    """Chooses the mortality table. `M`, `m` and `Male` are all read."""
    risk_class: Name | None = None
    """With the sex, chooses the table `sex/risk_class`."""
    issue_age: Age | None = None
    """In years. An annuity without one is certain only."""
    months_in_force: Annotated[int, *whole(-600, 12 * OLDEST_AGE)] | None = None
    """0, the default, or less is new business, issued that many months from now."""
    policies: Balance | None = None
    """How many; 1 by default."""
    term_years: Years | None = None
    """Term life: from issue."""
    face_amount: Balance | None = None
    """Term and interest-sensitive life: at issue."""
    annual_premium: Balance | None = None
    """Term and interest-sensitive life: a year's premiums."""
    premium_mode: PremiumMode | None = None
    """In place of the block's."""
    fund_value: Balance | None = None
    """Interest-sensitive life: today."""
    loan_balance: Balance | None = None
    """Interest-sensitive life: today; 0 by default."""
    annual_payment: Balance | None = None
    """Annuities: a year's payments."""
    certain_years: float | None = Field(None, ge=0, le=MOST_YEARS)
    """Annuities: paid from now whether or not the life survives; 0 by default."""
    tags: dict[Name, Name] = Field({}, max_length=100)
    """Columns of your own, for `group_by`."""


TEXT_COLUMNS = ("policy_id", "sex", "risk_class", "premium_mode")
NUMBER_COLUMNS = {
    name: field["anyOf"][0]
    for name, field in ModelPoint.model_json_schema()["properties"].items()
    if name not in (*TEXT_COLUMNS, "tags")
}
"""With their JSON schemas, so that files are held to the same ranges."""


class Words(NamedTuple):
    """A column of text, each distinct entry kept once."""

    codes: NDArray[np.int32]
    labels: list[str]

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Words":
        known: dict[str, int] = {}
        return cls(np.array([known.setdefault(text, len(known)) for text in texts], dtype=np.int32), list(known))

    def sorted(self) -> "Words":
        """With the labels in order: whole numbers by size, and the rest alphabetically."""
        labels = self.labels
        order = sorted(range(len(labels)), key=lambda at: (labels[at].isdecimal() and len(labels[at]), labels[at]))
        return Words(np.argsort(order).astype(np.int32)[self.codes], [labels[at] for at in order])


@dataclass(frozen=True, eq=False)
class PointTable(Sequence[dict[str, Any]]):
    size: int
    numbers: dict[str, Floats]
    """NaN where a point has none."""
    words: dict[str, Words]
    """Ours and the user's own; empty where a point has none."""

    @classmethod
    def of(cls, points: list[ModelPoint]) -> "PointTable":
        tags = dict.fromkeys(name for point in points for name in point.tags)
        if clash := next((name for name in tags if key(name) in map(key, ModelPoint.model_fields)), None):
            raise InputError(f"A tag cannot be called {clash!r}, which is one of a point's own fields.")
        if len(tags) > 100:
            raise InputError("The points have over 100 different tags.")
        numbers = {name: np.array([getattr(point, name) for point in points], float) for name in NUMBER_COLUMNS}
        words = {name: Words.of(getattr(point, name) or "" for point in points) for name in TEXT_COLUMNS}
        words |= {name: Words.of(point.tags.get(name, "") for point in points) for name in tags}
        return cls(
            len(points),
            {name: column for name, column in numbers.items() if not np.isnan(column).all()},
            {name: column for name, column in words.items() if column.labels != [""]},
        )

    def __len__(self) -> int:
        return self.size

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> dict[str, Any] | list[dict[str, Any]]:
        """In the inline form."""
        if isinstance(at := range(self.size)[index], range):
            return [self[one] for one in at]
        point: dict[str, Any] = {}
        for name, column in self.numbers.items():
            if not np.isnan(value := float(column[at])):
                point[name] = int(value) if NUMBER_COLUMNS[name]["type"] == "integer" else value
        for name, (codes, labels) in self.words.items():
            if label := labels[codes[at]]:
                (point if name in TEXT_COLUMNS else point.setdefault("tags", {}))[name] = label
        return point

    def column(self, name: str, default: float | None = None) -> Floats:
        """Without a default, every point must have one."""
        if (values := self.numbers.get(name)) is None:
            if default is None:
                raise InputError(f"Field required: no model point has {name}.", "model_points", 0, name)
            return np.full(self.size, default)
        if not (absent := np.isnan(values)).any():
            return values
        if default is None:
            self.refuse(absent, name, "Field required.")
        return np.where(absent, np.float64(default), values)

    def texts(self, name: str) -> Words:
        return self.words.get(name) or Words(np.zeros(self.size, dtype=np.int32), [""])

    def name_of(self, index: int) -> str:
        codes, labels = self.texts("policy_id")
        return f"model point {index + 1}" + (f" (policy_id {labels[codes[index]]})" if labels[codes[index]] else "")

    def name_some(self, indexes: Sequence[int], count: int) -> str:
        return ", ".join(map(self.name_of, indexes[:3])) + (f" and {count - 3:,} more" if count > 3 else "")

    def refuse(self, bad: NDArray[np.bool_], column: str, detail: str) -> None:
        """Raise, if any point is bad."""
        faults = [
            Fault(pointer=pointer("model_points", index, column), detail=f"{detail} That is {self.name_of(index)}.")
            for index in np.flatnonzero(bad)[:MOST_FAULTS].tolist()
        ]
        if faults:
            raise InputError(faults)

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            lambda value, inline: value if isinstance(value, cls) else cls.of(inline(value)),
            handler.generate_schema(Annotated[list[ModelPoint], Field(min_length=1)]),
            serialization=core_schema.plain_serializer_function_ser_schema(list),
        )


PointsInput = Annotated[PointTable, Stored("model-points")]
