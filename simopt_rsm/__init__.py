"""Optimize SimPy models in few runs, with an honest interval and a statistical certificate."""

from simopt_rsm.certificate.verdict import Certificate
from simopt_rsm.errors import Error, ModelError, ProblemError, StudyWarning
from simopt_rsm.oracle.model import Model, model
from simopt_rsm.problem.decisions import Integer, Real
from simopt_rsm.study.evaluate import compare, evaluate
from simopt_rsm.study.optimize import optimize
from simopt_rsm.study.results import Calibration, Result
from simopt_rsm.surface.intervals import Estimate
from simopt_rsm.version import __version__

__all__ = [
    "Calibration",
    "Certificate",
    "Error",
    "Estimate",
    "Integer",
    "Model",
    "ModelError",
    "ProblemError",
    "Real",
    "Result",
    "StudyWarning",
    "__version__",
    "compare",
    "evaluate",
    "model",
    "optimize",
]
