"""The arguments of the seven model functions, described once for all their docstrings."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

from pytgp.settings.keywords import settings_of

Function = TypeVar("Function", bound=Callable[..., object])

# Each line: the name, its type, and its meaning.
_ARGUMENTS = """\
X|array or data frame, (n,) or (n, d)|Inputs. String, boolean and category columns only split, \
unless pool_levels is set.
Z|array or series, (n,)|Responses.
XX|array or data frame, optional|Where to predict, with the columns of X.
meanfn|{"linear", "constant"}|The mean function of a leaf.
bprior|{"bflat", "b0", "bmle", "b0not", "bmzt", "bmznot"}|The prior of the mean's coefficients. \
The default is flat; "b0" is hierarchical, and does better on noisy data.
corr|{"expsep", "exp", "maternsep", "matern", "maternprod", "sim"}|The correlation: power \
exponential or Matern, each with a range for each input or one for all; a product of Materns; or \
single-index.
tree|(a, b[, minpart[, splitmin[, basemax]]])|A node at depth q splits with probability \
a (1 + q)^-b. A leaf needs more than minpart rows, by default max(10, basemax + 2).
gamma|(g, t1, t2)|An input of range d is linear with probability t1 + t2 / (1 + exp(-g (d - 0.5))).
BTE|(int, int, int)|Burn-in rounds, total rounds with the burn-in, and the thinning interval.
R|int|The number of chains. Each runs all of BTE.
m0r1|bool|Fit Z scaled to mean 0 and range 1. Results are in the units of Z either way.
linburn|bool|Start with B more rounds with linear leaves, so that large data split before any \
matrix is factorised.
itemps|ITemps, optional|A ladder for importance tempering; see `default_itemps`.
pred_n|bool|Also predict at X, giving the `Zp_` fields.
krige|bool|Give the kriging fields `km`, `ks2` and `vark`.
zcov|bool|Give `Zp_s2` and `ZZ_s2` as covariance matrices, and add `ZpZZ_s2`.
Ds2x|bool|Give the mean fall in variance from observing at each row of XX (ALC).
improv|bool, g or (g, count)|Give the expected improvement at XX, to the power g, and rank the \
best `count` rows as a batch.
sens_p|optional|Also run a sensitivity analysis, giving `fit.sens`; see `sens`.
nu|float|The smoothness of the Matern kernels, from 0.01 to 1000; for "maternprod", 0.5, 1.5 \
or 2.5. Others ignore it.
trace|bool|Give the sampled parameters as `fit.trace`.
verb|int|0 is silent; 1 or more shows progress.
power|float|The exponent of corr="expsep" and "exp", above 0 and at most 2.
neighbors|int or (int, int), optional|For many rows: in a leaf of over 256 distinct rows, \
condition each on only so many near ones. 30 is usual. A second number is for predictions, by \
default four times as many, up to 200. None is the exact GP.
noise_scale|array, (n,), optional|The standard deviation of each row's noise, up to a factor that \
each leaf learns. Rows of XX get the geometric mean; `Fit.predict` takes others.
hetero|bool|Let the noise vary smoothly within a leaf.
errors|{"normal", "student"}|Student's errors have heavy tails, and discount wild rows; see \
`fit.outliers`.
transform|None, "log", "auto" or float|Fit the logarithm of Z, the power of it that suits best, or \
this power from 0 to 2. Results are in the units of Z either way.
seed|int or numpy.random.Generator, optional|The same seed gives the same result, whatever \
`threads` and `executor` are.
threads|int, optional|By default, all the usable cores.
executor|concurrent.futures.Executor, optional|Runs the chains, for instance in other processes.
checkpoint|str or path, optional|Keep the chains' progress in this file. After a kill, the same \
call goes on from there to the same result.
df|float, default 4|The degrees of freedom of errors="student", above 2.
box|{"X and XX", "X"}, default "X and XX"|The points that set the unit cube and offer the cuts. \
With "X", XX has no effect on the fit.
unskew|bool, default False|Spread out each input of the leaf model whose values crowd at one end, \
by a shifted logarithm.
pool_levels|bool or "exchangeable", default False|Let categorical columns up to basemax enter the \
leaf model too, so that small levels share strength. True gives each level an indicator. \
"exchangeable" gives any two levels one correlation in a GP, which suits many levels.
flat_leaves|bool, default False|Allow a leaf in which Z is constant; or an input, unless it \
has a slope under bprior="bflat".
climb|bool, default False|Begin the burn-in with a search, at several scales, for the mode of each \
leaf's ranges and nugget.
stack|bool, default False|Weigh the R chains by how well they predict rows that are left out. The \
result is then not the posterior.
widen|float, default 1|From 0.1 to 10: multiplies the standard deviation of each kept sample's \
surface and noise, as after a cross-validation that found the bands too narrow.
splitmin|int or str, default 1|The first column that the tree may split, counted from 1, or \
its name.
basemax|int or str, default d|The last column in the leaf model. Later columns only split.
beta|sequence of float, default zeros|Where the shared mean of the coefficients starts.
s2_p|(a, q), default (5, 10)|The variance has the prior IG(a / 2, q / 2).
s2_lam|two rates or "fixed", default (0.2, 10)|Exponential priors on s2_p, which is then a start.
tau2_p|(a, q), default (5, 10)|The same for the scale of beta, under "b0", "bmle" and "bmzt".
tau2_lam|two rates or "fixed", default (0.2, 0.1)|Exponential priors on tau2_p.
d_p|(shape, rate, shape, rate), default (1, 20, 10, 10)|Each range has as its prior an even \
mixture of two gammas.
d_lam|four rates or "fixed", default "fixed"|Exponential priors on d_p.
nug_p|(shape, rate, shape, rate) or 0, default (1, 1, 1, 1)|The same mixture for the nugget. \
0 holds the nugget at gd[0].
nug_lam|four rates or "fixed", default "fixed"|Exponential priors on nug_p.
gd|(nugget, range), default (0.1, 0.5)|Starting values. A nugget is never below 1e-10.
"""

_RETURNS = """
Returns
-------
Fit
    The predictions (`ZZ_mean`, `ZZ_q1`, `ZZ_q2` and so on) and the kept samples.
"""


def documented(function: Function) -> Function:
    """Add the Parameters and Returns sections to the docstring of a model function."""
    taken = {*inspect.signature(function).parameters, *settings_of(function.__name__)}
    lines = [inspect.getdoc(function) or "", "", "Parameters", "----------"]
    for name, kind, meaning in (line.split("|") for line in _ARGUMENTS.splitlines()):
        if name in taken:
            lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(meaning, 84), "    ")]
    function.__doc__ = "\n".join([*lines, _RETURNS])
    return function
