"""Accessors whose attributes are parts of a flat array, so that writing to one writes to the array."""

import numpy as np

from ..model.ground import Ground
from ..model.types import Floats


class ArrayViews:
    """A base for accessors. Assigning to an attribute that is a view fills that part of the flat array.

    Without this, `branch.area = new_areas` would point the name at another array and leave the store as
    it was.
    """

    def __setattr__(self, name: str, value: object) -> None:
        view = self.__dict__.get(name)
        if isinstance(view, np.ndarray):
            view[...] = value
        else:
            self.__dict__[name] = value


class StoredGround(ArrayViews, Ground):
    """A branch's ground as it lies in PIP or GA. An ordinary `Ground` holds a copy, and cannot be edited.

    >>> store = np.array([12.0, 11.0, 0.0, 100.0])
    >>> ground = StoredGround(distance=store[2:], level=store[:2])
    >>> ground.level += 1
    >>> store.tolist()
    [13.0, 12.0, 0.0, 100.0]
    """

    def __init__(self, distance: Floats, level: Floats) -> None:
        self.distance = distance
        self.level = level
