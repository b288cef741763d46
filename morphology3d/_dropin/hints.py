"""Tell type checkers that a local operator gives a Dask array for a Dask array."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from numpy.typing import ArrayLike

from morphology3d._engine.base.types import Array

P = ParamSpec("P")


class DaskArray(Protocol):
    """What tells a Dask array from others, without importing Dask."""

    def compute_chunk_sizes(self) -> Any:
        """Find the sizes of the chunks."""


Lazy = TypeVar("Lazy", bound=DaskArray)


class LocalOperator(Protocol[P]):
    """A function whose first argument is an image, and whose others are `P`."""

    __name__: str

    @overload
    def __call__(self, image: Lazy, /, *args: P.args, **kwargs: P.kwargs) -> Lazy: ...
    @overload
    def __call__(self, image: ArrayLike, /, *args: P.args, **kwargs: P.kwargs) -> Array: ...
    @overload
    def __call__(self, **all_by_name: Any) -> Any: ...


def stays_lazy(function: Callable[Concatenate[Any, P], Any]) -> LocalOperator[P]:
    """Return `function` as it is."""
    return cast("LocalOperator[P]", function)
