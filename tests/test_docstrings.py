"""Every public name documents its parameters, and has an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest

PACKAGES = "csgui", "solvers", "solvers.operators", "solvers.priors", "solvers.theory"
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in map(importlib.import_module, PACKAGES)
    for name in package.__all__
    if name != "METHODS"
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    public = PUBLIC[name]
    text = inspect.getdoc(public)
    listed = " ".join(re.findall(r"^\*{0,2}\w+(?:, \*{0,2}\w+)*(?= :|$)", text, re.MULTILINE))
    assert re.search(r"^(Parameters|Attributes)\n-+$", text, re.MULTILINE)
    if "\nParameters\n" in text and not name.endswith("Error"):
        missing = set(inspect.signature(public).parameters) - set(re.findall(r"\w+", listed))
        assert missing <= {"keywords"}
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert example.examples and doctest.DocTestRunner().run(example).failed == 0
