import numpy as np
import pytest
from scipy import ndimage

from dsu_algorithms import label_regions


def label_with_scipy(image, connectivity):
    structure = ndimage.generate_binary_structure(2, connectivity // 4)
    labels = np.zeros(image.shape, int)
    for value in np.unique(image):
        labels[image == value] = ndimage.label(image == value, structure)[0][image == value] + (
            labels.max()
        )
    _, first_pixel, dense = np.unique(labels, return_index=True, return_inverse=True)
    return first_pixel.argsort().argsort()[dense]


@pytest.mark.parametrize("connectivity", [4, 8])
def test_labels_match_scipy(connectivity):
    random = np.random.default_rng(connectivity)
    for shape in [*random.integers(1, 14, (150, 2)), (700, 600)]:
        image = random.integers(0, random.integers(1, 4), shape)
        labels = label_regions(image, connectivity)
        assert np.array_equal(labels, label_with_scipy(image, connectivity))


def test_corners_touch_only_with_connectivity_8():
    board = [[True, False], [False, True]]
    assert label_regions(board).tolist() == [[0, 1], [2, 3]]
    assert label_regions(board, connectivity=8).tolist() == [[0, 1], [1, 0]]


def test_nan_equals_nothing():
    assert label_regions([[np.nan, np.nan], [0.5, 0.5]]).tolist() == [[0, 1], [2, 2]]


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_an_image_may_be_empty(shape):
    assert label_regions(np.zeros(shape), 8).shape == shape


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match=r"two dimensions, but its shape is \(2, 2, 3\)"):
        label_regions(np.zeros((2, 2, 3)))
    with pytest.raises(ValueError, match="4 or 8, not 6"):
        label_regions([[1]], connectivity=6)
