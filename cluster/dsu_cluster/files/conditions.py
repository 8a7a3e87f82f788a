"""Row filters such as `match_probability>=0.95`."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .errors import FileError, shown
from .values import NUMBER, Kind

_COMPARISONS = {
    ">=": "greater_equal",
    "<=": "less_equal",
    "==": "equal",
    "!=": "not_equal",
    "=": "equal",
    ">": "greater",
    "<": "less",
}
_CONDITION = re.compile(
    rf"""\s*(?P<column>[^<>=!]*[^<>=!\s])\s*(?P<operator>{"|".join(_COMPARISONS)})\s*"""
    r"""(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^<>=!'"\s]+))"""
    r"""(?:\s+and\s+(?=\S)|\s*$)""",
    re.IGNORECASE,
)
_LONG_INTEGER = r"-?[0-9]{16,}"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"


@dataclass(frozen=True)
class Condition:
    column: str
    operator: str
    value: float | str

    @property
    def kind(self) -> Kind:
        return Kind.TEXT if isinstance(self.value, str) else Kind.NUMBER

    def holds(self, values: pa.Array) -> NDArray[np.bool_]:
        """Which values pass. As in SQL, an empty cell passes no comparison."""
        value = self.value
        if isinstance(value, str) and value.lower() in ("true", "false"):
            values, value = pc.ascii_lower(values), value.lower()  # Each tool has its own case.
        passed = pc.call_function(_COMPARISONS[self.operator], [values, pa.scalar(value)])
        return np.asarray(passed.fill_null(False).to_numpy(zero_copy_only=False))


def parse_conditions(expression: str) -> list[Condition]:
    """Parse comparisons joined by `and`. A bare number compares as a number, the rest as text."""
    conditions: list[Condition] = []
    position = 0
    while position < len(expression) or not conditions:
        match = _CONDITION.match(expression, position)
        if match is None:
            raise FileError(
                f"--where: cannot read {shown(expression)}; write COLUMN OPERATOR VALUE, as in "
                f"'score>=0.95', with one of {' '.join(_COMPARISONS)}, and join several with 'and'"
            )
        conditions.append(Condition(match["column"], match["operator"], _value(match)))
        position = match.end()
    return conditions


def _value(match: re.Match[str]) -> float | str:
    text: str | None = match["bare"]
    if text is None:
        return match["double"] or match["single"] or ""
    is_ordering = match["operator"][0] in "<>"
    # A float cannot tell two long ids apart.
    if re.fullmatch(NUMBER, text) and (is_ordering or not re.fullmatch(_LONG_INTEGER, text)):
        return float(text)
    if is_ordering and not re.match(_DATE, text):
        raise FileError(f"--where: {shown(text)} is not a number; quote it to compare as text")
    return text
