"""Every method, by name. A new one is a file beside this and a line below."""

from dataclasses import replace
from typing import cast

from solvers.declaration import Method, Named
from solvers.methods import (
    admm,
    amp,
    cosamp,
    exact_dual,
    fal,
    fista,
    fpc,
    fpc_as,
    giss,
    ist,
    lp,
    nesta,
    omp,
    one_l1,
    pnp,
    primal_dual,
    spa,
    spgl1,
    yall1,
    zero_filled,
)

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        fpc_as.fpc_as,
        one_l1.relaxed_one_l1,
        one_l1.exact_one_l1,
        fal.fal,
        exact_dual.exact_dual,
        fista.fista,
        replace(pnp.pnp, delegates={"basis": fista.fista}),
        ist.ist,
        fpc.fpc,
        fpc.fpc_bb,
        nesta.nesta,
        spgl1.spgl1,
        yall1.yall1,
        admm.admm,
        primal_dual.primal_dual,
        spa.spa,
        amp.amp,
        omp.omp,
        cosamp.cosamp,
        exact_dual.aiss,
        giss.giss,
        lp.lp,
        zero_filled.zero_filled,
    )
}


def find_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, Named):
        return cast(Method, method.declared)
    if method not in METHODS:
        raise ValueError(f"unknown solver {method!r}; choose from {', '.join(METHODS)}")
    return METHODS[method]
