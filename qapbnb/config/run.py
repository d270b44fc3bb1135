"""Settings for what a run may use and when it stops."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import BeforeValidator, Field

from qapbnb.config.section import Section

_QUANTITY = r"\s*(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})((?:e[-+]?\d{1,2})?)\s*([a-z]*)\s*"
_SECONDS: dict[str, int | Fraction] = {
    "": 1,
    "ms": Fraction(1, 1000),
    "s": 1,
    "sec": 1,
    "m": 60,
    "min": 60,
    "h": 3600,
    "d": 86400,
}
_BYTES = {"": 1, "b": 1} | {
    letter + suffix: base**power
    for power, letter in enumerate("kmgt", start=1)
    # A bare letter is binary, as in Slurm's --mem.
    for suffix, base in (("b", 1000), ("ib", 1024), ("", 1024))
}


def _seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.lower()
    if clock := re.fullmatch(r"(\d{1,9}):([0-5]\d):([0-5]\d)", text):
        return float(sum(int(part) * unit for part, unit in zip(clock.groups(), (3600, 60, 1), strict=True)))
    parts = [re.fullmatch(_QUANTITY, part) for part in re.split(r"(?<=[dhm])\s*(?=\d)", text)]
    units = _SECONDS.keys() if len(parts) == 1 else _SECONDS.keys() - {""}  # in 1h30, the 30 needs a unit
    if not all(part and part[3] in units for part in parts):
        raise ValueError("expected a duration such as 90, 10m or 1h30m")
    return float(sum(Fraction(part[1] + part[2]) * _SECONDS[part[3]] for part in parts if part))


def _bytes(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, str):
        return value
    part = re.fullmatch(_QUANTITY, value.lower())
    if not part or part[3] not in _BYTES:
        raise ValueError("expected a size such as 500MB, 4GB or 4GiB")
    return int(Fraction(part[1] + part[2]) * _BYTES[part[3]])


def _share(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return float(Decimal(value.strip().removesuffix("%")) / (100 if value.strip().endswith("%") else 1))
    except ArithmeticError:
        raise ValueError("expected a share such as 0.05 or 5%") from None


Share = Annotated[float, BeforeValidator(_share)]
Duration = Annotated[float, BeforeValidator(_seconds)]
Size = Annotated[int, BeforeValidator(_bytes)]


class RunSettings(Section):
    """Resources and limits."""

    workers: int | None = Field(None, ge=1, description="Worker processes; null is every core that we may use.")
    time_limit: Duration | None = Field(None, ge=0, description="Stop after this long: 90, 10m or 2h.")
    node_limit: int | None = Field(None, ge=0, description="Stop after this many nodes.")
    gap: Share = Field(0.0, ge=0, description="Stop once the relative gap is at most this: 0.01 or 1%.")
    memory_limit: Size | None = Field(None, ge=1, description="For the whole run, as in 4GB; null is 80% of all.")
    spill_limit: Size = Field(8 * 10**9, ge=0, description="Temporary disk for warm states that do not fit in memory.")
    seed: int = Field(0, ge=0, description="Seed of the heuristics.")
    checkpoint_every: Duration = Field(30.0, gt=0, description="Time between checkpoints.")
    checkpoint_warm_limit: Size = Field(500 * 10**6, ge=0, description="Room for warm states in a checkpoint.")
