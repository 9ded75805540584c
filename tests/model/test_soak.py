from benchmarks.soak import soak


def test_basis_stays_orthonormal_through_black_white_frozen_and_noisy_stretches():
    report = soak(100_000)
    assert report.all_finite
    assert report.worst_orthonormality < 1e-4
    assert report.share_of_visitors_found > 0.95
