"""The public names are fixed. Run this file to rewrite their list after adding to them."""

import dataclasses
import inspect
from functools import partial
from pathlib import Path

import spectral_confounds as sc

LISTING = Path(__file__).with_name("public_api.txt")
MODULES = (
    sc,
    sc.freqslide,
    sc.freqslide.drift,
    sc.tfbaseline,
    sc.aperiodic,
    sc.simulate,
    sc.stats,
    sc.plot,
)


def public_objects():
    for module in MODULES:
        prefix = module.__name__.partition(".")[2]
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                yield f"{prefix}.{name}".lstrip("."), value


def signature(function):
    """Without annotations, and with defaults that read the same in every process."""

    class Named(str):
        __repr__ = str.__str__

    def plain(parameter):
        default = parameter.default
        if inspect.isfunction(default) or isinstance(default, partial):
            default = Named(getattr(default, "func", default).__name__)
        if isinstance(default, tuple):
            default = tuple(round(x, 9) if isinstance(x, float) else x for x in default)
        return parameter.replace(annotation=parameter.empty, default=default)

    return inspect.Signature(list(map(plain, inspect.signature(function).parameters.values())))


def listing():
    lines = []
    for name, value in public_objects():
        if inspect.isfunction(value):
            lines.append(f"{name}{signature(value)}")
            continue
        fields = {field.name for field in dataclasses.fields(value)}
        for member in sorted(m for m in fields | set(dir(value)) if not m.startswith("_")):
            method = getattr(value, member, None)
            lines.append(
                f"{name}.{member}{signature(method) if inspect.isfunction(method) else ''}"
            )
    return lines


def test_signatures_are_those_released():
    assert listing() == LISTING.read_text(encoding="utf-8").splitlines()


def test_every_function_documents_its_parameters_and_has_an_example():
    for name, value in public_objects():
        doc = inspect.getdoc(value)
        if inspect.isfunction(value):
            assert ">>>" in doc, name
            listed = [line.split(" :")[0] for line in doc.splitlines() if line[:1].isalpha()]
            documented = {word for line in listed for word in line.split(", ")}
            assert set(inspect.signature(value).parameters) <= documented, name


def test_shared_options_are_keywords_with_one_default_and_come_last():
    shared = {"rng": None, "n_jobs": 1, "progress": None}
    for name, value in public_objects():
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters
            used = [option for option in shared if option in parameters]
            assert list(parameters)[len(parameters) - len(used) :] == used, name
            for option in used:
                assert parameters[option].kind is inspect.Parameter.KEYWORD_ONLY, name
                assert parameters[option].default == shared[option], name


if __name__ == "__main__":
    LISTING.write_text("\n".join(listing()) + "\n", encoding="utf-8")
