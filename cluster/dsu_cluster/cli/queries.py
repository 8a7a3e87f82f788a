"""Commands that ask about the components of ids given as arguments."""

from .connection import AsOfOption, Connection, StaleOkOption, client_command
from .ids import FirstId, OneId, SecondId, parse_ids
from .output import print_json, print_line, show_id


@client_command
def connected(
    connection: Connection,
    a: FirstId,
    b: SecondId,
    as_of: AsOfOption = None,
    stale_ok: StaleOkOption = False,
) -> None:
    """Print whether two ids are in one component: true or false."""
    with connection.client() as dsu:
        first, second = parse_ids(dsu, [a, b], stale_ok=stale_ok)
        answer = dsu.connected(first, second, as_of=as_of, stale_ok=stale_ok)
    print_json({"connected": answer} if connection.json else answer)


@client_command
def contains(
    connection: Connection, text: OneId, as_of: AsOfOption = None, stale_ok: StaleOkOption = False
) -> None:
    """Print whether a write has recorded an id: true or false."""
    with connection.client() as dsu:
        [id] = parse_ids(dsu, [text], stale_ok=stale_ok)
        answer = dsu.contains(id, as_of=as_of, stale_ok=stale_ok)
    print_json({"contains": answer} if connection.json else answer)


@client_command
def size(
    connection: Connection, text: OneId, as_of: AsOfOption = None, stale_ok: StaleOkOption = False
) -> None:
    """Print the size of an id's component."""
    with connection.client() as dsu:
        [id] = parse_ids(dsu, [text], stale_ok=stale_ok)
        answer = dsu.size(id, as_of=as_of, stale_ok=stale_ok)
    print_json({"size": answer} if connection.json else answer)


@client_command
def members(
    connection: Connection, text: OneId, as_of: AsOfOption = None, stale_ok: StaleOkOption = False
) -> None:
    """Print the members of an id's component, one a line, in no set order."""
    with connection.client() as dsu:
        [id] = parse_ids(dsu, [text], stale_ok=stale_ok)
        for member in dsu.members(id, as_of=as_of, stale_ok=stale_ok):
            if connection.json:
                print_json({"id": member})
            else:
                print_line(show_id(member))


@client_command
def digest(
    connection: Connection, as_of: AsOfOption = None, stale_ok: StaleOkOption = False
) -> None:
    """Print a hash that is equal exactly when the components are."""
    with connection.client() as dsu:
        answer = dsu.digest(as_of=as_of, stale_ok=stale_ok)
    if connection.json:
        print_json({"digest": answer})
    else:
        print_line(answer)
