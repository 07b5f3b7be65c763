"""Capacitated k-means and k-medoids for scikit-learn. Needs the extra `sklearn`."""

try:
    import sklearn  # noqa: F401
except ImportError as error:
    raise ImportError('mccp.estimators needs scikit-learn: pip install ".[sklearn]"') from error

from mccp.estimators.kmeans import CapacitatedKMeans
from mccp.estimators.medoids import CapacitatedKMedoids

__all__ = ["CapacitatedKMeans", "CapacitatedKMedoids"]
