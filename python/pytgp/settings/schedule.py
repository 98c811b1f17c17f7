"""How many chains run, for how long, and at which temperatures."""

from dataclasses import dataclass, replace
from typing import Any, Self

from pytgp.runtime import checks
from pytgp.settings.ladder import ITemps, Ladder, as_itemps


@dataclass(frozen=True)
class Schedule:
    """The arguments of these names. Without `tunes_ladder`, the pseudo-prior stays as given."""

    BTE: tuple[int, int, int]
    R: int
    itemps: ITemps
    linburn: bool = False
    tunes_ladder: bool = True

    @classmethod
    def read(cls, BTE: object, R: object, itemps: Ladder, linburn: object = False) -> Self:
        """Check a user's arguments."""
        return cls(
            checks.bte(BTE),
            checks.whole(R, "R", least=1),
            as_itemps(itemps),
            checks.flag(linburn, "linburn"),
        )

    @property
    def kept(self) -> int:
        """The samples that each chain keeps."""
        burn_in, total, every = self.BTE
        return (total - burn_in) // every

    def doubled(self) -> Self:
        """Return one with twice the rounds, which keeps as many samples."""
        burn_in, total, every = self.BTE
        return replace(self, BTE=(2 * burn_in, 2 * total, 2 * every))

    def to_plain(self) -> tuple[Any, ...]:
        """Return all that the chains depend on, as numbers and arrays."""
        return self.R, self.core_arguments(), self.itemps.pk

    def core_arguments(self) -> dict[str, Any]:
        """Return the schedule of one chain as the core reads it."""
        c0, n0 = self.itemps.c0n0 if self.tunes_ladder else (0, 0)
        rounds = dict(zip(("burn_in", "total", "every"), self.BTE, strict=True))
        return rounds | {"linburn": self.linburn, "heats": self.itemps.k, "c0": c0, "n0": n0}
