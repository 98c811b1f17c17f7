"""The fit: a posterior that predicts, draws, updates, saves and plots itself."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import Any, Self

from numpy.typing import ArrayLike

from pytgp import plots
from pytgp._types import FloatArray, Seed
from pytgp.engine.posterior import Posterior
from pytgp.models.fitting import update
from pytgp.models.sensitivity import Sensitivity
from pytgp.results import trees
from pytgp.results.arviz_export import to_arviz
from pytgp.results.diagnostics import Diagnostics, diagnose, gpcs
from pytgp.results.fit_result import FitResult
from pytgp.results.prediction import Prediction, draw_surfaces, predict
from pytgp.results.report import describe
from pytgp.results.trace import Trace, build_trace
from pytgp.results.trees import KeptSample
from pytgp.runtime import checks
from pytgp.sensitivity.analysis import from_parameters
from pytgp.sensitivity.parameters import read_parameters
from pytgp.settings.resources import Resources
from pytgp.storage.fit_file import read_fit, save


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(FitResult):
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

    sens: Sensitivity | None = None

    @classmethod
    def _of(cls, result: FitResult) -> Self:
        values = {field.name: getattr(result, field.name) for field in fields(result)}
        values["sens"] = result.sens and Sensitivity(**vars(result.sens))
        return cls(**values)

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
        return draw_surfaces(self.posterior, XX, n, noise=noise, seed=seed, threads=threads)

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
    ) -> Self:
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
        outputs = {"pred_n": pred_n, "krige": krige, "zcov": zcov, "Ds2x": Ds2x, "improv": improv}
        given = outputs | {"trace": trace, "BTE": BTE, "seed": seed}
        changes = {name: value for name, value in given.items() if value is not None}
        resources = Resources.read(threads, executor, verb)
        return self._of(update(self, X_more, Z_more, XX, changes, resources))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `pytgp.load` reads. The write is atomic."""
        save(self, path)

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
        complete = self.X[self.training.used]
        par = read_parameters(complete, self.schema, nn_lhs, ngrid, span, rect, shape, mode)
        result = from_parameters(self.posterior, par.to_vector(), checks.generator(seed), threads)
        return Sensitivity(**vars(result))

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
        return gpcs(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Split R-hat and effective sample sizes."""
        return diagnose(self)

    @cached_property
    def trace(self) -> Trace | None:
        """With ``trace=True``, the parameters and predictions of every kept sample."""
        return build_trace(self)

    def to_arviz(self) -> Any:
        """Return the chains for ArviZ, which ``pytgp[arviz]`` installs."""
        return to_arviz(self)

    def __repr__(self) -> str:
        return describe(self, self.diagnostics)


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Fit
        It predicts, plots and updates exactly as the saved one did.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, inconsistent, not a fit, or from a newer pytgp.
    """
    return Fit._of(read_fit(path))
