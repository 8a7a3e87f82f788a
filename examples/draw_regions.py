"""Label the regions of a small image and draw them in the terminal.

python examples/draw_regions.py
"""

import string

import numpy as np
from numpy.typing import NDArray
from rich.columns import Columns
from rich.console import Console
from rich.panel import Panel
from rich.text import Text

from dsu_algorithms import label_regions

PICTURE = """
.####....#....##
.#..#...#.#...##
.#..#..#...#....
.####...#.#..#..
.........#....#.
##..###........#
##..###..####...
"""
COLOURS = ["grey70", "red", "green", "yellow", "cyan", "magenta", "blue", "orange1"]


def draw(labels: NDArray[np.integer], title: str) -> Panel:
    """Show each region as a letter on a colour; both repeat if there are many regions."""
    rows = [Text() for _ in labels]
    for (row, _), label in np.ndenumerate(labels):
        letter = string.ascii_lowercase[label % len(string.ascii_lowercase)]
        rows[row].append(f"{letter} ", style=f"black on {COLOURS[label % len(COLOURS)]}")
    return Panel(Text("\n").join(rows), title=f"{title}: {labels.max() + 1} regions")


def main() -> None:
    image = np.array([list(row) for row in PICTURE.split()]) == "#"
    by_sides = draw(label_regions(image, connectivity=4), "4-connected")
    by_corners = draw(label_regions(image, connectivity=8), "8-connected")
    Console().print(PICTURE, Columns([by_sides, by_corners]))


if __name__ == "__main__":
    main()
