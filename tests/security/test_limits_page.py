import re
from pathlib import Path

from dsu_proto import limits

PAGE = Path(__file__).parents[2] / "docs" / "limits.md"
UNITS = {"": 1, " bytes": 1, " KiB": 2**10, " MiB": 2**20}


def test_the_page_states_every_limit_as_it_is():
    rows = re.findall(r"\| ([0-9,]+)( \w+)? \| `([A-Z_]+)` \|", PAGE.read_text())
    stated = {name: int(number.replace(",", "")) * UNITS[unit] for number, unit, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
