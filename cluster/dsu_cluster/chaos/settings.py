"""What a run is to do."""

from dataclasses import dataclass

from .faults import FAULTS, POSTGRES_ONLY


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Faults end after `seconds` or `faults`, whichever comes first. `only` names their kinds."""

    seed: int
    journal: str = "sqlite"
    seconds: float | None = None
    faults: int | None = None
    only: tuple[str, ...] = ()
    at_once: int = 2
    recovery_seconds: float = 120.0

    def __post_init__(self) -> None:
        if self.journal not in ("sqlite", "postgres"):
            # The value is left out, since it may be a URL with a password.
            raise ValueError("the journal must be sqlite or postgres: a run starts its own")
        if self.seconds is None and self.faults is None:
            raise ValueError("a run needs a number of seconds or of faults")
        for kind in self.only:
            if kind not in FAULTS:
                raise ValueError(f"there is no fault {kind!r}; there are {', '.join(FAULTS)}")
            if kind in POSTGRES_ONLY and self.journal != "postgres":
                raise ValueError(f"the fault {kind} needs the postgres journal")

    @property
    def kinds(self) -> list[str]:
        possible = [k for k in FAULTS if self.journal == "postgres" or k not in POSTGRES_ONLY]
        return list(self.only) or possible
