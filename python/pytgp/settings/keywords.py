"""How a keyword of the model functions is declared: once, as a field of the value that holds it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeAlias

from pytgp.runtime import checks

MODEL_NAMES = ("blm", "btlm", "bcart", "bgp", "bgpllm", "btgp", "btgpllm")
TREED = ("btlm", "bcart", "btgp", "btgpllm")
GP = ("bgp", "bgpllm", "btgp", "btgpllm")
LLM = ("bgpllm", "btgpllm")

# A function of the value and its name that returns the value to keep; or the strings allowed.
Check: TypeAlias = Callable[[Any, str], object] | Collection[str]


@dataclass(frozen=True)
class Keyword:
    """All that is known of a keyword. Its `check` is None if that needs the data."""

    default: object
    check: Check | None
    help: str
    models: Collection[str] = MODEL_NAMES


def keyword(
    default: object, check: Check | None, help: str, models: Collection[str] = MODEL_NAMES
) -> Any:
    """Declare a field of a `Settings` class as a keyword of these model functions."""
    return field(default=default, metadata={"keyword": Keyword(default, check, help, models)})


@dataclass(frozen=True)
class Settings:
    """A frozen value that checks its keywords when it is built."""

    def __post_init__(self) -> None:
        for name, declared in keywords_of(type(self)).items():
            value, check = getattr(self, name), declared.check
            if callable(check):
                object.__setattr__(self, name, check(value, name))
            elif check is not None:
                object.__setattr__(self, name, checks.choice(value, name, check))

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Build it from those of a call's arguments that are its own."""
        return cls(**{name: arguments[name] for name in keywords_of(cls) if name in arguments})


def keywords_of(*kinds: type[Settings]) -> dict[str, Keyword]:
    """Return the keywords that these classes declare."""
    declared = (each for kind in kinds for each in fields(kind) if each.metadata)
    return {each.name: each.metadata["keyword"] for each in declared}
