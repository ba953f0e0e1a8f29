"""Named tuples passed between compiled functions by their address.

Numba would pass each of their fields on its own, hundreds in all, and that is slow to compile.
"""

from typing import TYPE_CHECKING, Any, TypeVar

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Value = TypeVar("Value")


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target

    def type_of(self, field: str) -> Any:
        found = self.target.types[self.target.fields.index(field)]
        return Reference(found) if isinstance(found, types.BaseNamedTuple) else found


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:  # type: ignore[override]
        return reference.type_of(field) if field in reference.target.fields else None


def _read_field(context: Any, builder: Any, reference: Reference, address: Any, field: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    part = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(field))
    if isinstance(reference.type_of(field), Reference):
        return builder.bitcast(part, cgutils.voidptr_t)
    return builder.load(part)


lower_getattr_generic(Reference)(_read_field)


def _by_reference(typing_context: Any, value: Any) -> Any:
    """A reference that lasts as long as the calling function. None stays None."""
    if not isinstance(value, types.BaseNamedTuple):
        return value(value), lambda context, builder, signature, arguments: arguments[0]

    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return Reference(value)(value), store


if TYPE_CHECKING:

    def by_reference(value: Value | None) -> Value: ...

else:
    by_reference = intrinsic(_by_reference)
