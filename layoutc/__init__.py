"""A layout compiler for parity-unfolded magic-state factories (arXiv:2604.15436).

>>> import layoutc
>>> layout = layoutc.compile("T", target="cat")
>>> [(arch.width, arch.kind) for arch in layout.arches]
[(2, 'centre-blocking'), (2, 'centre-blocking')]
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from layoutc.compiler import compile as compile
    from layoutc.target import load_target as load_target

# Names load on first use, so that a command imports only the stages that it runs.
_EXPORTS = {
    "compiler": ("compile",),
    "errors": ("InputError", "LayoutcError"),
    "gate": ("Gate",),
    "ir": ("Finding", "Layout", "load"),
    "target": ("Target", "load_target"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'layoutc' has no attribute {name!r}")
    return getattr(import_module(f"layoutc.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
