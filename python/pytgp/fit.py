"""The fit: a posterior that predicts, draws, updates, saves and plots itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp import checks, diagnostics, memory, plots, trace, trees
from pytgp.inputs import read_like
from pytgp.prediction import Prediction, predict
from pytgp.runtime import thread_count
from pytgp.summaries import Request, present, spread
from pytgp.tempering import ITemps, effective_size

if TYPE_CHECKING:
    from collections.abc import Sequence
    from os import PathLike

    from numpy.typing import ArrayLike

    from pytgp._types import FloatArray, IntArray, Seed
    from pytgp.diagnostics import Diagnostics
    from pytgp.params import Params
    from pytgp.posterior import Posterior
    from pytgp.samples import Samples
    from pytgp.sensitivity import Sensitivity
    from pytgp.starts import ChainState
    from pytgp.trace import Trace
    from pytgp.training import Training
    from pytgp.trees import KeptSample


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Prediction):
    """What the seven model functions return: the kept samples, and the predictions asked for.

    It has every field of `Prediction`, and each ``ZZ_`` field again as ``Zp_`` for the rows of X.

    Attributes
    ----------
    ZpZZ_s2 : ndarray
        With ``zcov=True``, the covariance between the rows of X and those of XX.
    BTE, linburn
        As given.
    itemps : ITemps
        The ladder of temperatures, with the adapted pseudo-prior.
    sens : Sensitivity
        The result of `pytgp.sens`; otherwise None.
    """

    posterior: Posterior
    request: Request
    BTE: tuple[int, int, int]
    linburn: bool
    traced: bool
    itemps: ITemps
    monitored: FloatArray
    ends: list[ChainState]
    sens: Sensitivity | None = None

    Zp_mean: FloatArray | None = None
    Zp_km: FloatArray | None = None
    Zp_med: FloatArray | None = None
    Zp_q1: FloatArray | None = None
    Zp_q2: FloatArray | None = None
    Zp_q: FloatArray | None = None
    Zp_s2: FloatArray | None = None
    Zp_ks2: FloatArray | None = None
    Zp_vark: FloatArray | None = None
    ZpZZ_s2: FloatArray | None = None

    @property
    def training(self) -> Training:
        """The data, and how they are scaled for the core."""
        return self.posterior.training

    @property
    def samples(self) -> Samples:
        """The kept samples, chain after chain, on the scale of the core."""
        return self.posterior.samples

    @property
    def weights(self) -> FloatArray:
        """The weight of each kept sample. They are equal unless the fit was tempered."""
        return self.posterior.weights

    @property
    def X(self) -> FloatArray:
        """The inputs, as numbers."""
        return self.training.X

    @property
    def Z(self) -> FloatArray:
        """The responses."""
        return self.training.Z

    @property
    def n(self) -> int:
        """The number of rows of X."""
        return len(self.X)

    @property
    def d(self) -> int:
        """The number of columns of X."""
        return len(self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns of X."""
        return tuple(self.schema.names)

    @property
    def response(self) -> str:
        """The name of Z."""
        return self.training.response

    @property
    def params(self) -> Params:
        """The model and its prior settings."""
        return self.training.params

    @property
    def m0r1(self) -> bool:
        """Whether Z was scaled to mean 0 and range 1 for the fit."""
        return self.training.m0r1

    @property
    def R(self) -> int:
        """The number of chains."""
        return len(self.ends)

    @property
    def ess(self) -> float:
        """The effective size of the importance weights; `diagnostics` has that of the chains."""
        return effective_size(self.weights)

    @property
    def n_leaves(self) -> IntArray:
        """The leaves in each tree, with shape (R, kept samples)."""
        return self.samples["n_leaves"].astype(np.int64).reshape(self.R, -1)

    @property
    def log_posterior(self) -> FloatArray:
        """The log posterior up to a constant, with shape (R, kept samples)."""
        return self.samples["log_posterior"].reshape(self.R, -1)

    @property
    def map_index(self) -> int:
        """The index of the kept sample with the highest posterior density."""
        return int(self.log_posterior.argmax())

    @cached_property
    def _map_posterior(self) -> Posterior:
        return self.posterior.take([self.map_index])

    def predict(
        self,
        XX: Any,
        *,
        MAP: bool = False,
        quantiles: float | Sequence[float] | None = None,
        noise: bool = True,
        zcov: bool = False,
        Ds2x: bool = False,
        improv: bool | int | tuple[int, int] = False,
        threads: int | None = None,
    ) -> Prediction:
        """Predict at new points from all the kept samples, with no refit.

        Parameters
        ----------
        XX : array or data frame
            The points. Named columns may come in any order.
        MAP : bool
            Use the best sample alone.
        quantiles : sequence of float, optional
            Probabilities, for the rows of ``ZZ_quantiles``.
        noise : bool
            Describe a new observation, or with False the surface itself.
        zcov, Ds2x, improv, threads
            As in `pytgp.btgp`.

        Returns
        -------
        Prediction
        """
        return predict(
            self._map_posterior if checks.flag(MAP, "MAP") else self.posterior,
            XX,
            quantiles=quantiles,
            noise=noise,
            zcov=zcov,
            Ds2x=Ds2x,
            improv=improv,
            threads=threads,
        )

    def sample(
        self,
        XX: Any,
        n: int = 1,
        *,
        noise: bool = True,
        seed: Seed = None,
        threads: int | None = None,
    ) -> FloatArray:
        """Draw whole surfaces from the posterior, jointly at all the points.

        Parameters
        ----------
        XX : array or data frame
            The points.
        n : int
            How many surfaces.
        noise : bool
            Draw new observations, or with False the surface itself.
        seed, threads
            As in `pytgp.btgp`.

        Returns
        -------
        ndarray of shape (n, len(XX))
        """
        points, n = read_like(XX, self.schema), checks.whole(n, "n")
        noise, rng = checks.flag(noise, "noise"), checks.generator(seed)
        memory.require(
            self.posterior.joint_bytes(len(points)) + 3 * 8 * n * (len(points) + 2),
            f"sample: n = {n:,} joint draws at {len(points):,} rows of XX",
            "use fewer points or draws; predict has no such limit",
        )
        known = present(points)
        chosen = np.sort(rng.choice(len(self.weights), size=n, p=self.weights))
        draws = self.posterior.draws(
            chosen, points[known], rng, noise=noise, threads=thread_count(threads)
        )
        return spread(draws[rng.permutation(n)], known)

    def update(
        self,
        X_more: Any = None,
        Z_more: Any = None,
        XX: Any = None,
        *,
        BTE: Sequence[int] | None = None,
        pred_n: bool | None = None,
        krige: bool | None = None,
        zcov: bool | None = None,
        Ds2x: bool | None = None,
        improv: bool | int | tuple[int, int] | None = None,
        trace: bool | None = None,
        verb: int = 1,
        seed: Seed = None,
        threads: int | None = None,
        executor: Any = None,
    ) -> Fit:
        """Return a new fit to the old and new rows, with chains that start where these ended.

        Parameters
        ----------
        X_more, Z_more : array or data frame, optional
            The new rows, which may lie outside the old range. With none, the chains continue.
        BTE : tuple of int, optional
            By default this fit's, and with no new rows this fit's without the burn-in.
        XX, pred_n, krige, zcov, Ds2x, improv, trace
            As in `pytgp.btgp`; by default as in this fit.
        seed : int or Generator, optional
            By default it follows from this fit, so the same update gives the same result.
        verb, threads, executor
            As in `pytgp.btgp`.

        Returns
        -------
        Fit
            It holds the new samples only. This fit is unchanged.
        """
        from pytgp.update import update

        outputs = {"pred_n": pred_n, "krige": krige, "zcov": zcov, "Ds2x": Ds2x, "improv": improv}
        run = {"BTE": BTE, "verb": verb, "seed": seed, "threads": threads, "executor": executor}
        return update(self, X_more, Z_more, XX, {**outputs, **run, "trace": trace})

    def to_frame(self, backend: str | None = None) -> Any:
        """Return the predictions at XX as a table, or those at X if there was no XX.

        Parameters
        ----------
        backend : {"pandas", "polars"}, optional
            The kind of table; by default the first that is installed.
        """
        if self.XX is None and self.Zp_mean is not None:
            return self._frame(self.X, "Zp", {}, backend)
        return super().to_frame(backend)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `pytgp.load` reads. The write is atomic."""
        from pytgp import storage

        storage.save(self, path)

    plot = plots.plot

    def sensitivity(
        self,
        nn_lhs: int = 512,
        *,
        ngrid: int = 100,
        span: float = 0.3,
        rect: ArrayLike | None = None,
        shape: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        seed: Seed = None,
        threads: int | None = None,
    ) -> Sensitivity:
        """Rank the inputs by Sobol' indices, with no further sampling.

        Parameters
        ----------
        nn_lhs : int
            Size of the integration design: each sample is evaluated at nn_lhs * (d + 2) points.
            Powers of two are the most accurate.
        ngrid : int
            Points on the grid of each main effect.
        span : float
            Share of the design in the window that smooths a main effect.
        rect, shape, mode : array_like, optional
            The distribution of the inputs, as in `pytgp.lhs`. By default uniform over the range
            of X, and over the levels of a category.
        seed, threads
            As in `pytgp.btgp`.

        Returns
        -------
        Sensitivity
        """
        from pytgp.sensitivity import from_parameters
        from pytgp.sensitivity_parameters import read_parameters

        complete = self.X[self.training.used]
        par = read_parameters(complete, self.schema, nn_lhs, ngrid, span, rect, shape, mode)
        return from_parameters(self, par.to_vector(), checks.generator(seed), threads)

    def kept(self, index: int) -> KeptSample:
        """Return one kept sample, with its mean surface and its partition."""
        return trees.kept_sample(self, index)

    @property
    def parts(self) -> FloatArray:
        """The boxes of the best sample's leaves, with shape (leaves, d, 2)."""
        return trees.parts(self)

    @property
    def trees(self) -> dict[int, KeptSample]:
        """The best sample for each height of tree."""
        return trees.trees(self)

    @property
    def posts(self) -> dict[str, Any]:
        """The log posterior and the shared parameters of each of `trees`."""
        return trees.posts(self)

    @property
    def gpcs(self) -> dict[str, float]:
        """The acceptance rate of each tree move."""
        return diagnostics.gpcs(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Split R-hat and effective sample sizes."""
        return diagnostics.diagnose(self)

    @cached_property
    def trace(self) -> Trace | None:
        """With ``trace=True``, the parameters and predictions of every kept sample."""
        return trace.build_trace(self) if self.traced else None

    def to_arviz(self) -> Any:
        """Return the chains for ArviZ, which ``pytgp[arviz]`` installs."""
        return diagnostics.to_arviz(self)

    def __repr__(self) -> str:
        return diagnostics.describe(self)
