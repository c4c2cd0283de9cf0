"""How the second stage shapes its region and its design from what the surfaces show."""

import os
import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.problem.goal import Goal
from simopt_rsm.solvers.surface_step import Proposal
from simopt_rsm.surface.local_surface import LocalSurface
from simopt_rsm.surface.region import spectral

def P(n, d): return float(os.environ.get(n, d))
S=P("S",0.4); A=P("A",3); G=P("G",1.0); LONE=P("LONE",0.6); SH=P("SH",0.6); EX=P("EX",1.3); PW=P("PW",0.25); DEBUG=P("DEBUG",0); LV=P("LV",1); PN=P("PN",1/3); SI=P("SI",1)


@attrs.frozen(eq=False)
class Control:
    """The Lagrangian near the centre, whose `weights` on the measures come from the step's prices."""

    surface: LocalSurface
    goal: Goal
    proposal: Proposal

    @property
    def weights(self) -> Floats:
        return self.proposal.prices @ self.goal.jacobian(self.surface.quadratics.level)

    def stretch(self, diagonal: bool) -> Floats:
        outputs = self.goal.compose(self.surface.quadratics)
        hessian = np.tensordot(self.proposal.prices, outputs.hessian, 1)
        bending = spectral(hessian, np.abs) / 2 + A * self.surface.misfit(self.weights)
        load = bending / (self._rise() + 1e-300)
        if DEBUG:
            np.set_printoptions(precision=3, suppress=True, linewidth=200); size=len(load)
            print(round(self.surface.support), f"f={self.proposal.outputs} p={self.proposal.prices[1:]} se={self.surface.errors(np.zeros(size))} noise={self.surface.noise} sh={self.surface.shared} gain={self.proposal.gain:.2g} rise={self._rise():.2g} H={np.trace(hessian)/size/2:.2g} mis={np.trace(self.surface.misfit(self.weights))/size:.2g}", "c", self.surface.region.centre, "w", self.surface.region.widths)
        load = np.diag(np.diag(load)) if diagonal else load
        return spectral(load, lambda values: (values.clip(1e-9, 1e9) ** -PW).clip(SH, EX))

    def _rise(self) -> float:
        surface, terms = self.surface, self.goal.term_count
        size = len(surface.region.centre)
        noise = np.linalg.norm(self.weights * surface.noise)
        if surface.shared @ np.abs(self.weights) < noise: noise *= SI
        unsure = LV*np.linalg.norm((self.weights * surface.errors(np.zeros(size)))[terms:])
        variances = (surface.noise**2 + surface.shared**2)[:terms]
        blur = self.goal.objective.curvatures(surface.quadratics.level[:terms]) @ variances / 2
        settled = (surface.support / (10 * (size + 1))) ** PN
        return float(S * noise / settled + (G * self.proposal.gain + unsure + blur) / size)

    def lone_share(self) -> float:
        surface, terms = self.surface, self.goal.term_count
        weights = self.weights.copy()
        weights[:terms] = np.sqrt(self.goal.objective.curvatures(surface.quadratics.level[:terms]))
        if surface.support < 10 * (len(surface.region.centre) + 1):
            return 0.0
        shared, own = ((weights * surface.shared) ** 2).sum(), ((weights * surface.noise) ** 2).sum()
        return float(LONE * shared / (shared + own + 1e-300))
