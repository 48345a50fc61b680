"""The fingerprint of a class that has no source file, because a notebook's cell defined it.

It covers what a worker is sent: the compiled methods, and each function, class and value of the
notebook that they use. Comments, line numbers and other cells are no part of it.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import re
import sys
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle

NOTEBOOK = "__main__"
# Code that uses such a name may depend on a file or a setting that another cell changes.
_READS_OUTSIDE = re.compile(
    r"open|load(?!_state_dict).*|read.*|from_?(file|pretrained)|genfromtxt|environ|getenv|globals"
)
_NOT_BEHAVIOUR = {
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl", "_defined_at"),
    *("__annotations_cache__", "__annotate_func__"),
}
_CODE_FIELDS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_exceptiontable"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags"),
)


class NotebookCode(cloudpickle.Pickler):
    """Pickles a class into a hash. Nothing is ever unpickled, so `str` stands for any maker."""

    def __init__(self, cls: type) -> None:
        hashed = hashlib.sha256()
        super().__init__(SimpleNamespace(write=hashed.update))
        self.modules: set[str] = set()  # those that it uses, whose own code is not in the digest
        self.reads_outside = False
        self.dump(cls)
        self.digest = hashed.hexdigest()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            if value.__name__ == NOTEBOOK:
                raise ValueError("it can use any value of the notebook")
            self.modules.add(value.__name__)
            return str, (value.__name__,)
        if isinstance(value, CodeType):
            return str, tuple(getattr(value, field) for field in _CODE_FIELDS)
        if not isinstance(value, type | FunctionType):
            return NotImplemented
        if _is_importable(value):
            self.modules.add(value.__module__)
            return NotImplemented if value is str else (str, (value.__module__, value.__qualname__))
        # As state, which unlike arguments may refer to the value itself.
        if isinstance(value, FunctionType):
            return str, (), self._function(value)
        members = {k: v for k, v in vars(value).items() if k not in _NOT_BEHAVIOUR}
        members["__annotations__"] = members.pop("__annotations__", {})  # reading it creates it
        return str, (), (value.__name__, value.__bases__, members)

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        steps, used = _instructions(function.__code__), {}
        if function.__globals__.get("__name__") == NOTEBOOK:
            names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
            used = {name: function.__globals__.get(name) for name in names}
            self.reads_outside |= any(
                _READS_OUTSIDE.fullmatch(step.argval)
                for step in steps
                if step.opcode in dis.hasname
            )
            self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        else:
            self.modules.add(function.__globals__.get("__name__", ""))
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, used, closure, vars(function)


def _is_importable(value: Any) -> bool:
    if value.__module__ in (NOTEBOOK, "builtins"):
        return value.__module__ != NOTEBOOK
    module = sys.modules.get(value.__module__)
    path = value.__qualname__.split(".")
    return functools.reduce(lambda owner, name: getattr(owner, name, None), path, module) is value


def _instructions(code: CodeType) -> list[dis.Instruction]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*dis.get_instructions(code), *(step for each in inner for step in _instructions(each))]
