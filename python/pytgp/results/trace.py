"""R's traces, worked out on demand from the kept samples."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytgp._core import HAS_ONE_RANGE, NUGGET_FLOOR
from pytgp._types import FloatArray
from pytgp.engine.predictors.member import Member
from pytgp.inputs.missing import present, spread
from pytgp.results.fit_result import FitResult
from pytgp.results.regions import heights, is_linear, leaf_boxes, leaf_volumes
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.threads import thread_count

Table = dict[str, NDArray[Any]]

_MIXTURE = ("a0", "g0", "a1", "g1")
_ADVICE = "use fewer rows in XX, keep fewer samples, or read single ones with fit.kept"


class Trace:
    """The course of the chains. Each part is computed when first read.

    Arrays have one row for each kept sample, chain after chain, unless noted. The parameters in
    `XX` and `hier` are on the scale of the priors: inputs on the unit cube, Z after `m0r1`.
    `parts` and `preds` are in the user's units.
    """

    NAMES = ("XX", "hier", "linarea", "parts", "post", "preds")

    def __init__(self, fit: FitResult) -> None:
        self._fit = fit

    @property
    def _member(self) -> Member:
        return self._fit.posterior.heaviest

    def __repr__(self) -> str:
        return f"Trace of {len(self._fit.samples)} samples: {', '.join(self.NAMES)}"

    def __getitem__(self, name: str) -> Any:
        if name not in self.NAMES:
            raise KeyError(f"a trace has no {name!r}; it has {', '.join(self.NAMES)}")
        return getattr(self, name)

    @cached_property
    def XX(self) -> list[Table]:
        """For each row of XX, the parameters of the leaf that holds it.

        They are s2, tau2, beta0, beta1, ..., nug, the ranges d1, ..., the switches b1, ... (1 if
        that input is in the kernel) and ldetK; all NaN for a row with a missing value. A kernel
        with one range has d1 and b1 again under R's names, d and b. With `hetero`, h1, ... are
        the coefficients of the noise's logarithm.
        """
        samples, points = self._fit.samples, self._member.model.data.XX
        of_leaves = {
            "s2": samples["s2"].ravel(),
            "tau2": samples["tau2"].ravel(),
            **_numbered("beta", samples["beta"], 0),
            **({"nug": NUGGET_FLOOR + samples["nugget_excess"].ravel()} if self._is_gp else {}),
            **_numbered("d", samples["ranges"], 1),
            **_numbered("b", 1 - samples["linear"], 1),
            "ldetK": samples["log_det"].ravel(),
        }
        if "noise_shape" in samples.arrays:
            of_leaves |= _numbered("h", samples["noise_shape"], 1)
        if self._has_one_range:
            of_leaves |= {"d": of_leaves["d1"], "b": of_leaves["b1"]}
        memory.require(8 * (len(of_leaves) + 2) * len(samples) * len(points), "trace.XX", _ADVICE)
        complete = present(points)
        leaves = iter(self._member.leaves(points[complete]).T + samples.leaf_start[:-1])
        tables = []
        for is_complete in complete:
            leaf = next(leaves) if is_complete else None
            tables.append(
                {
                    name: np.full(len(samples), np.nan) if leaf is None else values[leaf]
                    for name, values in of_leaves.items()
                }
            )
        return tables

    @cached_property
    def hier(self) -> Table:
        """The parameters of the priors that the leaves share; Ti is the inverse of W."""
        samples = self._fit.samples
        table = {
            "s2_a0": samples["s2_a"].ravel(),
            "s2_g0": samples["s2_q"].ravel(),
            "tau2_a0": samples["tau2_a"].ravel(),
            "tau2_g0": samples["tau2_q"].ravel(),
            **_numbered("beta", samples["beta0"], 0),
        }
        order = math.isqrt(samples["w_inverse"].shape[1])
        lower_triangles = samples["w_inverse"].reshape(len(samples), order, order)
        for i, j in np.ndindex(order, order):
            table[f"Ti{i}_{j}"] = lower_triangles[:, max(i, j), min(i, j)]
        for place, values in enumerate(samples["range_mixtures"].T):
            table[f"d{place // 4 + 1}_{_MIXTURE[place % 4]}"] = values
        if self._has_one_range:
            table |= {f"d_{name}": table[f"d1_{name}"] for name in _MIXTURE}
        if self._is_gp:
            for name, values in zip(_MIXTURE, samples["nugget_mixture"].T, strict=True):
                table[f"nug_{name}"] = values
        return {name: values.copy() for name, values in table.items()}

    @cached_property
    def linarea(self) -> Table:
        """How linear each sample is.

        `count` is the number of linear leaves, `la` the share of the input space that they
        cover, and `ba` the number of switches set to linear, averaged over that space.
        """
        samples = self._fit.samples
        linear, starts = is_linear(samples), samples.leaf_start[:-1]
        volume = leaf_volumes(self._member.model, samples)
        return {
            "count": np.add.reduceat(linear.astype(np.int64), starts),
            "la": np.add.reduceat(volume * linear, starts),
            "ba": np.add.reduceat(volume * samples["linear"].sum(axis=1), starts),
        }

    @cached_property
    def parts(self) -> Table:
        """A row for each leaf of each sample: its `sample`, and `lower` and `upper` corners."""
        counts = self._fit.n_leaves.ravel()
        memory.require(int(counts.sum()) * (32 * self._fit.d + 128), "trace.parts", _ADVICE)
        boxes = leaf_boxes(self._member.model, self._fit.samples)
        sample = np.repeat(np.arange(len(counts)), counts)
        return {"sample": sample, "lower": boxes[:, :, 0], "upper": boxes[:, :, 1]}

    @cached_property
    def post(self) -> Table:
        """The chain, height, leaves, log posterior (lpost; tlpost tempered), itemp and weight w.

        `w` is the raw importance ratio, 1 without tempering; `weight` is what predictions use,
        and `wlambda` is R's name for it.
        """
        fit = self._fit
        lpost, log_weight = fit.log_posterior.flatten(), fit.samples["log_weight"].ravel()
        with np.errstate(over="ignore"):
            ratio = np.exp(log_weight)
        return {
            "chain": np.repeat(np.arange(fit.R), fit.n_leaves.shape[1]),
            "height": heights(fit.samples),
            "leaves": fit.n_leaves.flatten(),
            "lpost": lpost,
            "itemp": np.asarray(fit.itemps.k)[fit.samples["rung"]],
            "tlpost": lpost - log_weight,
            "w": ratio,
            "weight": fit.weights.copy(),
            "wlambda": fit.weights.copy(),
        }

    @cached_property
    def preds(self) -> Table:
        """Each sample's mean (ZZ_km), variance (ZZ_ks2) and a draw (ZZ), a column for each point.

        Zp_km, Zp_ks2 and Zp are the same at X. Draws are independent from point to point, and
        the same whenever they are read. If the fit has `improv`, so has this: that of the draws.
        If it has `Ds2x`, so has this: each sample's ALC.
        """
        fit, data, threads = self._fit, self._member.model.data, thread_count(None)
        places = {"Zp": data.X} if fit.Zp_mean is not None else {}
        if fit.nn:
            places["ZZ"] = data.XX
        cells = len(fit.samples) * sum(map(len, places.values()))
        memory.require(8 * 8 * cells, "trace.preds", _ADVICE)
        rng = fit.posterior.own_generator()
        table: Table = {}
        for name, points in places.items():
            complete = present(points)
            factors = data.row_factors(complete) if name == "Zp" else None
            factors = None if factors is None else np.nan_to_num(factors, nan=1)
            marginals = self._member.marginals(points[complete], threads, factors)
            found = spread(np.array([marginals.draw(rng), *marginals.moments(threads)]), complete)
            table[name], table[f"{name}_km"], table[f"{name}_ks2"] = found
        if fit.Ds2x is not None:
            known, singles = present(data.XX), map(self._member.take, range(len(fit.samples)))
            with one_blas_thread():  # once, and not for each sample
                falls = [single.variance_reduction(data.XX[known], 1) for single in singles]
            table["Ds2x"] = spread(np.array(falls), known)
        if fit.improv is not None and fit.nn:
            gain = np.maximum(data.Z_used.min() - table["ZZ"], 0)
            table["improv"] = gain ** fit.request.improv[0]
        return table

    @property
    def _is_gp(self) -> bool:
        return bool(self._fit.samples["ranges"].shape[1])

    @property
    def _has_one_range(self) -> bool:
        return self._is_gp and HAS_ONE_RANGE[self._fit.params.corr]


def _numbered(stem: str, columns: FloatArray, first: int) -> Table:
    return {f"{stem}{number}": values for number, values in enumerate(columns.T, first)}
