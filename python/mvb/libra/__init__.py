"""Linearized Bregman paths for sparse regression and graphical models, as in R's Libra."""

from ._graphical import ggm, ising, potts
from ._network_fit import GaussianNetwork, IsingNetwork, PottsNetwork
from ._regression import iss, lb
from ._regression_fit import BregmanFit, PathCoefficients, PathPrediction
from ._validation import BregmanCV, cv_iss, cv_lb

__all__ = [
    "BregmanCV",
    "BregmanFit",
    "GaussianNetwork",
    "IsingNetwork",
    "PathCoefficients",
    "PathPrediction",
    "PottsNetwork",
    "cv_iss",
    "cv_lb",
    "ggm",
    "ising",
    "iss",
    "lb",
    "potts",
]
