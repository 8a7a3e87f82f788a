"""The boundary: kernels do not check bounds, so every id and number passes through here first."""

import math
from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsu_algorithms.linking import Integers

Ids = ArrayLike | Iterable[SupportsIndex]
Pairs = ArrayLike | Iterable[Iterable[SupportsIndex]]
Numbers = NDArray[Any]  # int64 or float64

_INT64_MAX = 2**63 - 1


def index_type(count: int) -> type[np.signedinteger[Any]]:
    """Return the narrower of int32 and int64 that holds every number from -count to count."""
    return np.int32 if count < 2**31 else np.int64


def checked_count(count: object, name: str, minimum: int = 0) -> int:
    if not _is_integer_type(type(count)) or not isinstance(count, SupportsIndex):
        raise ValueError(f"{name} must be an integer, not {count!r}")
    if count.__index__() < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}")
    return count.__index__()


def checked_id(member: Any, n: int) -> int:
    if type(member) is int and 0 <= member < n:
        return member
    if not _is_integer_type(type(member)):
        raise ValueError(f"an id must be an integer, not {member!r}")
    if not 0 <= member < n:
        raise ValueError(f"id {member} is out of range for {n} ids")
    return int(member)


def checked_ids(ids: Ids, n: int) -> Integers:
    """Return a contiguous int32 or int64 array of shape (k,). It may be the caller's own."""
    return _checked_id_array(ids, n, "ids", ())


def checked_pairs(pairs: Pairs, n: int, name: str = "pairs") -> Integers:
    """Return a contiguous int32 or int64 array of shape (k, 2). It may be the caller's own."""
    return _checked_id_array(pairs, n, name, (2,))


def checked_number(number: object, name: str) -> int | float:
    if isinstance(number, int | np.integer) and not isinstance(number, bool):
        return int(number)
    if isinstance(number, float | np.floating) and not math.isnan(number):
        return float(number)
    raise ValueError(f"{name} must be a number, not {number!r}")


def checked_numbers(numbers: ArrayLike, count: int, name: str) -> Numbers:
    """Return a new int64 or float64 array of `count` numbers, none of them NaN."""
    array = np.asarray(numbers)
    if array.shape != (count,):
        raise ValueError(f"{name} must have shape ({count},), not {array.shape}")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be 64-bit integers or floats, not {array.dtype}")
    if array.dtype.kind == "f":
        if np.isnan(array).any():
            raise ValueError(f"{name}[{np.isnan(array).argmax()}] is NaN")
        return array.astype(np.float64)
    if array.dtype.kind == "u" and array.max(initial=0) > _INT64_MAX:
        raise ValueError(f"{name}[{array.argmax()}] is {array.max()}, which does not fit in int64")
    return array.astype(np.int64)


def checked_value(value: object, values: Numbers) -> int | float:
    """Return `value` as the kind of number that `values` holds, without rounding it."""
    number = checked_number(value, "a value")
    if values.dtype.kind == "f":
        return float(number)
    if isinstance(number, float):
        raise ValueError(f"the values are integers, so {number} is refused; start with floats")
    if not -_INT64_MAX - 1 <= number <= _INT64_MAX:
        raise ValueError(f"the value {number} does not fit in int64")
    return number


def magnitude_of(values: Numbers) -> int | float:
    """Return the total of the absolute values, which bounds every sum that they can form."""
    magnitude: int | float = sum(map(abs, values[values != 0].tolist()))
    return magnitude


def checked_magnitude(magnitude: int | float) -> int | float:
    if isinstance(magnitude, int) and magnitude > _INT64_MAX:
        raise ValueError("sums of these values could overflow int64; use floats")
    return magnitude


def _is_integer_type(kind: type) -> bool:
    return issubclass(kind, int | np.integer) and kind is not bool


def _checked_id_array(values: Any, n: int, name: str, row_shape: tuple[int, ...]) -> Integers:
    if hasattr(values, "__array__"):
        array = np.asarray(values)
    elif isinstance(values, Iterable):
        array = np.array(list(values), object)  # Inference would turn True into 1.
    else:
        raise ValueError(f"{name} must be an array or an iterable, not {values!r}")
    if array.shape == (0,):
        array = array.reshape(0, *row_shape)
    if array.ndim == 0 or array.shape[1:] != row_shape:
        wanted = "rows of two ids" if row_shape else "a flat sequence"
        raise ValueError(f"{name} must be {wanted}, but its shape is {array.shape}")
    if array.size == 0:
        return np.empty(array.shape, index_type(n))

    if array.dtype == object:
        if not all(map(_is_integer_type, set(map(type, array.flat)))):
            row = next(at[0] for at, x in np.ndenumerate(array) if not _is_integer_type(type(x)))
            raise ValueError(f"{name}[{row}] is {array.tolist()[row]!r}, but ids are integers")
    elif array.dtype.kind not in "iu":
        raise ValueError(f"{name} must hold integers, not {array.dtype}")
    if array.min() < 0 or array.max() >= n:
        first_bad = tuple(np.argwhere((array < 0) | (array >= n))[0])
        raise ValueError(
            f"{name}[{first_bad[0]}]: id {array[first_bad]} is out of range for {n} ids"
        )
    return np.ascontiguousarray(array, np.int64 if array.dtype == np.int64 else index_type(n))
