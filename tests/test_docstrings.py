"""Every public name has a numpydoc docstring, and its example runs. The manual's reference is made from them."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import qemfit
from qemfit.distributions.base import Distribution


def public_objects():
    """By qualified name: the functions and classes, and the classes' methods and properties."""
    found = [getattr(qemfit.datasets, name) for name in qemfit.datasets.__all__]
    found += [each for name in qemfit.__all__ if callable(each := getattr(qemfit, name))]
    # A family's methods are for qemfit's own use.
    classes = [each for each in found if inspect.isclass(each) and not issubclass(each, Distribution)]
    objects = {each.__qualname__: each for each in found}
    for base in {base for each in classes for base in each.__mro__ if base.__module__.startswith("qemfit")}:
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property | cached_property)):
                objects[f"{base.__name__}.{name}"] = member
    return dict(sorted(objects.items()))


PUBLIC = public_objects()
BUILT_BY_USERS = ("Analysis", "Intervals", "Delays", "CustomFamily", "Cure", "Mixture")


def sections(text):
    parts = re.split(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def faults(name, thing):
    """A property or an error needs only a sentence. Whatever takes arguments can refuse them, and must say when."""
    text = inspect.cleandoc(thing.__doc__ or "")
    if not text or text.startswith(f"{name}("):
        return ["no docstring"]
    if isinstance(thing, property | cached_property) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    found, wanted, arguments = sections(text), ["Examples"], {}
    if not inspect.isclass(thing) or name in BUILT_BY_USERS:
        signature = inspect.signature(thing)
        arguments = {key: each for key, each in signature.parameters.items() if key not in ("self", "cls")}
        wanted += ["Parameters", "Raises"] * bool(arguments)
        wanted += ["Returns"] * (not inspect.isclass(thing) and signature.return_annotation is not None)
    headings = re.findall(r"^(\S[^:\n]*)", found.get("Parameters", ""), re.MULTILINE)
    listed = [each.strip(" *") for heading in headings for each in heading.split(",")]
    # The keywords that ** gathers may be listed one by one.
    gathered = [key for key, each in arguments.items() if each.kind is each.VAR_KEYWORD]
    return [
        *(f"no {section}" for section in wanted if section not in found),
        *(f"{each} is not described" for each in arguments if listed and each not in listed + gathered),
        *(f"{each} is not an argument" for each in listed if each not in arguments and not gathered),
        *["no code in the example"] * (">>>" not in found.get("Examples", ">>>")),
    ]


def test_every_public_name_is_documented():
    assert {name: found for name, thing in PUBLIC.items() if (found := faults(name, thing))} == {}


def test_a_one_line_docstring_would_not_do():
    def mean(level):
        """The mean."""

    assert faults("mean", mean) == ["no Examples", "no Parameters", "no Raises", "no Returns"]


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    try:
        assert doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example).failed == 0
    finally:
        pyplot.close("all")
