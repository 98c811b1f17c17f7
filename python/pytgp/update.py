"""A new fit whose chains go on from an earlier one's."""

from typing import Any

import numpy as np

from pytgp.engine import start_fit
from pytgp.fit import Fit
from pytgp.inputs import read_like, read_more, read_response
from pytgp.starts import warm_start
from pytgp.training import Training


def update(fit: Fit, X_more: Any, Z_more: Any, XX: Any, options: dict[str, Any]) -> Fit:
    """Do `Fit.update`. An option that is None stays as it was in `fit`."""
    if (X_more is None) != (Z_more is None):
        raise ValueError("X_more and Z_more go together: pass both or neither")
    old = fit.training
    X, Z, schema = old.X, old.Z, old.schema
    if X_more is not None:
        rows, schema = read_more(X_more, schema, "X_more")
        responses, _ = read_response(Z_more, len(rows), "Z_more")
        X, Z = np.vstack([X, rows]), np.concatenate([Z, responses])
    points = old.XX if XX is None else read_like(XX, schema)
    training = Training(X, Z, points, schema, old.response, old.params, old.m0r1)

    grew = len(X) > len(old.X)
    burn_in, total, every = fit.BTE
    request = fit.request
    power, count = request.improv
    ranked_all = fit.improv is not None and count == np.isfinite(fit.improv.improv).sum()
    settings: dict[str, Any] = {
        "BTE": fit.BTE if grew else (0, total - burn_in, every),
        "pred_n": request.pred_n,
        "krige": request.krige,
        "zcov": request.zcov,
        "Ds2x": request.Ds2x,
        "improv": power if ranked_all else (power, min(count, len(points))),
        "trace": fit.traced,
        "seed": fit.posterior.own_generator(),
    }
    settings |= {name: value for name, value in options.items() if value is not None}
    return start_fit(
        training,
        R=fit.R,
        itemps=fit.itemps,
        has_XX=XX is not None or fit.XX is not None,
        starts=[warm_start(end, old, training, fit.itemps) for end in fit.ends],
        tune_ladder=grew,
        **settings,
    )
