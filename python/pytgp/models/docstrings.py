"""The docstrings of the seven model functions, from the declarations of their keywords."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

from pytgp.settings.keywords import keywords_of
from pytgp.settings.outputs import Outputs
from pytgp.settings.params import KEYWORDS
from pytgp.settings.resources import Resources
from pytgp.settings.schedule import Schedule

Function = TypeVar("Function", bound=Callable[..., object])

_DATA = """
Parameters
----------
X : array or data frame, (n,) or (n, d)
    Inputs. String, boolean and category columns only split, unless pool_levels is set.
Z : array or series, (n,)
    Responses.
XX : array or data frame, optional
    Where to predict, with the columns of X.
noise_scale : array, (n,), optional
    The standard deviation of each row's noise, up to a factor that each leaf learns. Rows
    of XX get the geometric mean; `Fit.predict` takes others.
seed : int or numpy.random.Generator, optional
    The same seed gives the same result, whatever `threads` and `executor` are."""
_RETURNS = """
Returns
-------
Fit
    The predictions (`ZZ_mean`, `ZZ_q1`, `ZZ_q2` and so on) and the kept samples.
"""


def documented(function: Function) -> Function:
    """Add the Parameters and Returns sections to the docstring of a model function."""
    signature, lines = inspect.signature(function).parameters, [inspect.getdoc(function), _DATA]
    for name, declared in (keywords_of(Schedule, Outputs, Resources) | KEYWORDS).items():
        if function.__name__ in declared.models:
            default = signature[name].default if name in signature else declared.default
            kind = "optional" if default is None else f"default {default!r}"
            if isinstance(declared.check, tuple):
                kind = f"{{{', '.join(map(repr, declared.check))}}}, {kind}"
            lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(declared.help, 84), "    ")]
    function.__doc__ = "\n".join(map(str, [*lines, _RETURNS]))
    return function
