"""Connected regions of an image. The ids are runs of equal pixels within a row, not pixels."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dsu_algorithms._checks import index_type
from dsu_algorithms._parallel import ParallelDisjointSet
from dsu_algorithms.linking import Integers

# Slices that line each pixel up with one of its neighbours in the next row.
_BELOW: tuple[Any, Any] = (np.s_[:-1, :], np.s_[1:, :])
_BELOW_RIGHT = (np.s_[:-1, :-1], np.s_[1:, 1:])
_BELOW_LEFT = (np.s_[:-1, 1:], np.s_[1:, :-1])


def label_regions(image: ArrayLike, connectivity: Literal[4, 8] = 4) -> Integers:
    """Return a label for each pixel, shared by touching pixels of equal value.

    Pixels touch along a side, or with `connectivity=8` at a corner too. Labels count from 0, in
    the order of each region's first pixel, row by row. No value is treated as background.
    """
    pixels = np.asarray(image)
    if pixels.ndim != 2:
        raise ValueError(f"image must have two dimensions, but its shape is {pixels.shape}")
    if connectivity not in (4, 8):
        raise ValueError(f"connectivity must be 4 or 8, not {connectivity!r}")

    starts_run = np.ones(pixels.shape, np.bool_)
    starts_run[:, 1:] = pixels[:, 1:] != pixels[:, :-1]
    label_type = index_type(pixels.size)
    run = np.cumsum(starts_run, dtype=label_type).reshape(pixels.shape) - 1

    runs = ParallelDisjointSet(int(np.count_nonzero(starts_run)))
    for upper, lower in [_BELOW] if connectivity == 4 else [_BELOW, _BELOW_RIGHT, _BELOW_LEFT]:
        # Two runs first meet where one of them starts, so the rest of their overlap is skipped.
        meet = (pixels[upper] == pixels[lower]) & (starts_run[upper] | starts_run[lower])
        runs.union_many(np.column_stack([run[upper][meet], run[lower][meet]]))

    first_run = runs.labels()
    region = np.cumsum(first_run == np.arange(len(runs)), dtype=label_type) - 1
    return region.take(first_run).take(run)
