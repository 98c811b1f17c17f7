"""Read back what a figure shows."""

import numpy as np


def drawn(ax, label):
    return [artist for artist in ax.get_children() if artist.get_label() == label]


def image_of(ax):
    """Return the cells' centres and values."""
    mesh = ax.collections[0]
    corners = np.asarray(mesh.get_coordinates())
    return ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2), mesh.get_array().ravel()


def cuts_of(ax):
    return np.array([s for lines in drawn(ax, "partition") for s in lines.get_segments()])


def labels_overlap(ax):
    ax.figure.canvas.draw()
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    return any(box.count_overlaps(boxes) > 1 for box in boxes)
