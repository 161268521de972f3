"""The encoder's fitting, on samples whose right weights are known."""

import numpy as np
import pytest

from hdrcodec._core import codec as core
from hdrcodec._residual import weights as fitting
from hdrcodec._residual.effort import EFFORTS
from hdrcodec._residual.fast.coder import fit_tables

SAMPLES = 128


def moments_of(features, weights, noise=20):
    """Of `(blocks, samples, taps)` features and the targets that each block's weights give them."""
    random = np.random.default_rng(1)
    targets = np.einsum("bst,bt->bs", features, weights) + random.normal(0, noise, features.shape[:2])
    padded = np.pad(np.dstack([features, targets]), [(0, 0), (0, 0), (0, 3 - features.shape[2] % 4)])
    cells = [
        (row + i // 4, column + i % 4)
        for row in range(0, padded.shape[2], 2)
        for column in range(0, row + 1, 4)
        for i in range(8)
    ]
    rows, columns = np.array(cells).T
    return np.einsum("bsi,bsj->bij", padded, padded)[:, rows, columns].astype(np.float32, order="C"), targets


def features_of(blocks, taps):
    return np.random.default_rng(0).normal(0, 200, (blocks, SAMPLES, taps))


@pytest.mark.parametrize("taps", [8, 10, 23, 27, 32])
def test_one_set_is_the_least_squares_solution(taps):
    features, true = features_of(20, taps), np.linspace(-1, 1.5, taps)
    moments, targets = moments_of(features, np.tile(true, (20, 1)))
    assert moments.shape[1] == fitting.depth(taps)
    best, *_ = np.linalg.lstsq(features.reshape(-1, taps), targets.ravel())
    np.testing.assert_allclose(fitting.fit_single(moments, taps)[0], 128 * best, atol=0.7)


def test_repeated_taps_share_their_weight():
    features = np.repeat(features_of(20, 4) * 1e4, 2, axis=2)
    (found,) = fitting.fit_single(moments_of(features, np.full((20, 8), 0.25))[0], 8)
    assert found.reshape(4, 2).sum(axis=1).tolist() == [64] * 4


@pytest.mark.parametrize("effort", [2, 3])
def test_each_block_finds_the_weights_of_its_kind(effort):
    kinds = np.zeros((3, 8))
    kinds[0, 0], kinds[1, 1], kinds[2, :3] = 0.9, 0.8, (1, 1, -1)
    true = kinds[np.random.default_rng(2).integers(0, 3, 1500)]
    moments, _ = moments_of(features_of(1500, 8), true)
    weights, sets = fitting.fit_single(moments, 8), np.zeros(1500, np.uint8)
    for _ in range(EFFORTS[effort].passes):
        fixed = fitting.fixed_weights(8, 8)
        weights, sets = fitting.fit_sets(moments, weights, sets, fixed, SAMPLES, EFFORTS[effort])
    assert set(sets) == set(range(len(weights)))
    np.testing.assert_allclose(weights[sets], 128 * true, atol=6)


def test_the_scale_has_no_negative_weight():
    true = np.array([[0.5, -0.4, 0.2, 0, 0.1, 0.3], [0.1, 0.6, -0.2, 0, 0.1, 0.3]])
    sets = (np.arange(400) % 2).astype(np.uint8)
    found = fitting.fit_scale(moments_of(features_of(400, 6), true[sets])[0], sets, 2, np.zeros(6))
    assert found.min() >= 0
    np.testing.assert_allclose(found, true.clip(0), atol=0.01)


@pytest.mark.parametrize(("training", "chosen", "what"), [(4, 0, "training"), (0, 1, "sets")])
def test_an_index_past_its_array_is_refused(training, chosen, what):
    moments, weights = np.zeros((4, fitting.depth(8)), np.float32), np.zeros((64, 8), np.int32)
    search = SAMPLES, 2, 1, np.array([training], np.uint32), fitting.fixed_weights(8, 8)
    with pytest.raises(ValueError, match=what):
        core.fit_sets(True, moments, 8, search, weights, 1, np.full(4, chosen, np.uint8))


def test_token_tables_follow_the_roots_of_their_counts():
    counts = np.zeros((64, 256), np.uint32)
    counts[3, :2], counts[4, 0], counts[20, 40] = (90_000, 10_000), 50, 100_000
    fitted = fit_tables(counts)
    assert np.cumsum(fitted.context_tables)[[3, 4, 20]].tolist() == [0, 1, 2]
    assert fitted.table_shifts.tolist() == [0, 0, 4]
    weights = np.cumsum(fitted.token_weights, axis=1).ravel()
    assert weights[fitted.by_symbol[counts > 0]].all()
    zero, minus_one = weights[fitted.by_symbol[3, :2]]
    assert zero / minus_one == pytest.approx(3, rel=0.05)
