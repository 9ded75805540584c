"""Subspace updates along geodesics of the Grassmann manifold, in float32 and float64.

A matrix X is held as UW, where U (n×p) has orthonormal columns and W (p×p) is regular. After
Ralf Zimmermann, "A geometric note on subspace updates and orthogonal matrix decompositions
under rank-one modifications".
"""

from vision_app.grassmann._closed_form import RankDropError
from vision_app.grassmann._factors import decompose, qr, reorthonormalize, svd
from vision_app.grassmann._geometry import distance, exp, principal_angles
from vision_app.grassmann._grouse import grouse_step
from vision_app.grassmann._online import OnlineSubspace
from vision_app.grassmann._update import deflate, rank_one_geodesic, rank_one_update

__all__ = [
    "OnlineSubspace",
    "RankDropError",
    "decompose",
    "deflate",
    "distance",
    "exp",
    "grouse_step",
    "principal_angles",
    "qr",
    "rank_one_geodesic",
    "rank_one_update",
    "reorthonormalize",
    "svd",
]
