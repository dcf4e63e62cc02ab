"""The rectangle or ellipse that stands for two corners, or for a polygon."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bril_core.types import XY

#: A polygon that covers less than this share of its box is a line, or crosses itself.
_THIN = 0.02
#: Moments that differ by less than this share in the two directions say nothing of an angle.
_ROUND = 0.02


class Outline(NamedTuple):
    """A region's centre and size, and the degrees by which it is turned from x towards y."""

    x: float
    y: float
    width: float
    height: float
    angle: float = 0.0
    ellipse: bool = False


def box(points: Sequence[XY], *, angle: float = 0.0, ellipse: bool = False) -> Outline:
    """Returns the upright box around some points, which is then turned about its centre.

    >>> box([(0, 810), (480, 1080)])[:4]
    (240.0, 945.0, 480, 270)
    """
    xs, ys = zip(*points, strict=True)
    left, right, top, bottom = min(xs), max(xs), min(ys), max(ys)
    x, y = (left + right) / 2, (top + bottom) / 2
    return Outline(x, y, right - left, bottom - top, angle, ellipse)


def polygon(points: Sequence[XY], angle: float = 0.0) -> Outline:
    """Returns the shape with a polygon's centre of area and its spread in each direction.

    Of the rectangle and the ellipse that have these, it is the one nearer in area. The polygon is
    first turned by `angle` about the centre of its box.

    >>> [round(value, 6) for value in polygon([(0, 0), (4, 0), (4, 2), (0, 2)])]
    [2.0, 1.0, 4.0, 2.0, 0.0, 0]
    """
    around = box(points, angle=angle)
    middle, turn = complex(around.x, around.y), _direction(math.radians(angle))
    corners = [(complex(*point) - middle) * turn for point in points]
    sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
    # Each side makes a triangle with the middle. Their signed moments add up to the polygon's.
    area, centre, spread, lean = 0.0, 0j, 0.0, 0j
    for a, b in sides:
        own = (a.conjugate() * b).imag / 2
        area += own
        centre += own * (a + b) / 3
        spread += own * (abs(a) ** 2 + abs(b) ** 2 + (a.conjugate() * b).real) / 6
        lean += own * (a * a + b * b + a * b) / 6
    if abs(area) <= _THIN * around.width * around.height or not around.width * around.height:
        return around
    centre /= area
    spread, lean = spread / area - abs(centre) ** 2, lean / area - centre**2
    if abs(lean) >= spread:
        return around
    axis = lean if abs(lean) > _ROUND * spread else max((b - a for a, b in sides), key=abs) ** 2
    # The angle is the one nearest to upright, so that the width stays the more level side.
    radians = math.remainder(math.atan2(axis.imag, axis.real) / 2, math.pi / 2)
    excess = (lean * _direction(-2 * radians)).real
    along, across = math.sqrt((spread + excess) / 2), math.sqrt((spread - excess) / 2)
    # In standard deviations, a rectangle is sqrt(12) wide and an ellipse 4.
    ellipse = abs(area) > (12 + 4 * math.pi) / 2 * along * across
    scale, centre = 4 if ellipse else math.sqrt(12), centre + middle
    degrees = round(math.degrees(radians), 9) + 0.0
    return Outline(centre.real, centre.imag, scale * along, scale * across, degrees, ellipse)


def _direction(radians: float) -> complex:
    return complex(math.cos(radians), math.sin(radians))
