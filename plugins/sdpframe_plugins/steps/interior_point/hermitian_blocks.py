"""The barrier of a large block that stands for a Hermitian one."""

from sdpframe.api import Array
from sdpframe.linalg import embeddings, mirror

from .matrix_cones import LargeBlock


class HermitianBlock(LargeBlock):
    """X, Z and Z⁻¹ are kept exact embeddings, so that half of each product is enough."""

    def move_to(self, x: Array, z: Array) -> None:
        self._fold(x)
        self._fold(z)
        super().move_to(x, z)
        self._fold(self.inverse)

    def _fold(self, entries: Array) -> None:
        embeddings.fold(matrix := entries.reshape(self._shape))
        mirror(matrix, False)

    def _product(self, A: Array, B: Array, out: Array) -> Array:
        half = len(A) // 2
        embeddings.twins(super()._product(A[:half], B, out[:half]), out[half:])
        return out
