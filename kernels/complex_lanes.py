"""Complex numbers on lanes, and dual numbers that carry their derivatives through a formula."""

from __future__ import annotations

from collections.abc import Sequence

from . import elementary
from .lanes import maximum, where
from .vectors import Mask, Real


class Complex:
    """A pair of `Real`s. It exists only while a lanewise function is traced."""

    def __init__(self, re: Real, im: Real) -> None:
        self.re, self.im = re, im

    @property
    def value(self) -> Complex:
        return self

    def __add__(self, other: Complex | Real | float) -> Complex:
        if isinstance(other, Dual):
            return NotImplemented
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __mul__(self, other: Complex | Real | float) -> Complex:
        if isinstance(other, Dual):
            return NotImplemented
        if isinstance(other, Complex):
            return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
        return Complex(self.re * other, self.im * other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    def __sub__(self, other: Complex | Real | float) -> Complex:
        return self + -other

    def __rsub__(self, other: Real | float) -> Complex:
        return -self + other

    def norm(self) -> Real:
        """The squared modulus."""
        return self.re * self.re + self.im * self.im

    def inverse(self) -> Complex:
        return Complex(self.re, -self.im) * (1.0 / self.norm())

    def sqrt(self) -> Complex:
        large = ((self.norm().sqrt() + abs(self.re)) * 0.5).sqrt()
        small = self.im * 0.5 / maximum(large, 1e-300)
        left = self.re < 0.0
        return Complex(
            where(left, abs(small), large), where(left, where(self.im < 0.0, -large, large), small)
        )

    def exp(self) -> Complex:
        sine, cosine = elementary.sin_cos(self.im)
        return Complex(cosine, sine) * elementary.exp(self.re)

    def log(self) -> Complex:
        return Complex(elementary.log(self.norm()) * 0.5, elementary.atan2(self.im, self.re))

    def polynomial(self, terms: Sequence[float]) -> Complex:
        """Real `terms`, lowest first. Dividing by (x - z)(x - conj z) takes half of Horner's multiplies."""
        twice_re, norm = self.re * 2.0, self.norm()
        high, low = self.re.lift(terms[-1]), self.re.lift(terms[-2])
        for term in terms[-3::-1]:
            high, low = twice_re * high + low, term - norm * high
        return self * high + low

    def unless(self, mask: Mask, other: Complex) -> Complex:
        """`other` in the masked lanes."""
        return Complex(where(mask, other.re, self.re), where(mask, other.im, self.im))


class Dual:
    """A complex value with its derivatives in a few directions."""

    def __init__(self, value: Complex, slopes: Sequence[Complex]) -> None:
        self.value, self.slopes = value, slopes

    def _chain(self, value: Complex, derivative: Complex | Real | float) -> Dual:
        return Dual(value, [slope * derivative for slope in self.slopes])

    def __add__(self, other: Dual | Complex | Real | float) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes)
        pairs = zip(self.slopes, other.slopes, strict=True)
        return Dual(self.value + other.value, [a + b for a, b in pairs])

    def __mul__(self, other: Dual | Complex | Real | float) -> Dual:
        if not isinstance(other, Dual):
            return self._chain(self.value * other, other)
        pairs = zip(self.slopes, other.slopes, strict=True)
        return Dual(self.value * other.value, [a * other.value + b * self.value for a, b in pairs])

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Dual:
        return Dual(-self.value, [-slope for slope in self.slopes])

    def __sub__(self, other: Dual | Complex | Real | float) -> Dual:
        return self + -other

    def __rsub__(self, other: Dual | Complex | Real | float) -> Dual:
        return -self + other

    def inverse(self) -> Dual:
        inverse = self.value.inverse()
        return self._chain(inverse, -(inverse * inverse))

    def sqrt(self) -> Dual:
        root = self.value.sqrt()
        return self._chain(root, root.inverse() * 0.5)

    def exp(self) -> Dual:
        value = self.value.exp()
        return self._chain(value, value)

    def log(self) -> Dual:
        return self._chain(self.value.log(), self.value.inverse())

    def polynomial(self, terms: Sequence[float]) -> Dual:
        derivative = [power * term for power, term in enumerate(terms)][1:]
        return self._chain(self.value.polynomial(terms), self.value.polynomial(derivative))

    def unless(self, mask: Mask, other: Dual) -> Dual:
        pairs = zip(self.slopes, other.slopes, strict=True)
        return Dual(self.value.unless(mask, other.value), [a.unless(mask, b) for a, b in pairs])
