"""Prints what varmatch offers its users, one fact a line. It imports only public names."""

import argparse
import dataclasses
import inspect
import runpy
import sys
import tempfile
import typing
from contextlib import suppress
from pathlib import Path
from unittest import mock

import click
import fastapi

import strata
import strata.similar
import varmatch
import varmatch.history

FILES = Path(__file__).parent / "files"
MODULES = varmatch, varmatch.history, strata, strata.similar
PROTOCOLS = {"__bool__", "__enter__", "__len__", "__iter__", "__contains__", "__getitem__"}
SIMPLE = bool, int, float, str, type(None)


def signature(name, function):
    """A line that starts with `requires` is one that a later release may not add."""
    yield f"callable {name}"
    with suppress(ValueError):  # A builtin has no signature.
        parameters = inspect.signature(function, eval_str=False).parameters.values()
        for place, each in enumerate(own for own in parameters if own.name != "self"):
            yield from parameter(name, place, each)


def parameter(name, place, each):
    if each.kind == each.VAR_KEYWORD:
        for options in typing.get_args(each.annotation):
            yield from (f"python {name} takes {key}=" for key in typing.get_type_hints(options))
    elif each.kind == each.VAR_POSITIONAL:
        yield f"python {name} takes any number from place {place}"
    elif not each.name.startswith("_"):
        yield f"python {name} takes {each.name}="
        if each.kind != each.KEYWORD_ONLY:
            yield f"python {name} takes {each.name} at place {place}"
        if each.default is each.empty:
            yield f"requires {name} : {each.name}"
        elif isinstance(each.default, SIMPLE):
            yield f"python {name} defaults {each.name} to {each.default!r}"


def attributes(name, thing):
    kind = thing if inspect.isclass(thing) else type(thing)
    inherited = {key for base in (tuple, ValueError) if issubclass(kind, base) for key in dir(base)}
    fields = (
        [each.name for each in dataclasses.fields(kind)]
        if hasattr(kind, "__dataclass_fields__")
        else []
    )
    for key in {*dir(thing), *fields} - inherited:
        if not key.startswith("_") or key in PROTOCOLS:
            yield f"python {name}.{key}"
            method = getattr(kind, key, None)
            if key not in PROTOCOLS and (inspect.isfunction(method) or inspect.ismethod(method)):
                yield from signature(f"{name}.{key}", method)


def exported():
    for module in MODULES:
        for key in module.__all__:
            name, thing = f"{module.__name__}.{key}", getattr(module, key)
            yield f"python {name}"
            if inspect.isclass(thing):
                yield from attributes(name, thing)
            # Users are handed these two, and cannot make what their constructors take.
            if callable(thing) and key not in ("Explanation", "GateResult"):
                yield from signature(name, thing)


def returned(folder):
    """What only an instance shows."""
    truth, query, fasta = (
        FILES / "odd" / own for own in ("truth.vcf", "query.vcf", "reference.fa")
    )
    run, perfect = (varmatch.compare(truth, calls, fasta) for calls in (query, truth))
    gate = varmatch.gate(run, perfect, rules={"rule": [{"max_lost": 0}]})
    why = varmatch.explain(run, "chr1:1000", fasta)
    regions = strata.read_regions(FILES / "odd/confident.bed")
    with varmatch.history.Store(folder / "runs.db") as store, strata.Reference(fasta) as reference:
        number, similar = store.add(run), strata.find_similar(reference)
        things = {
            "varmatch.Result": run,
            "varmatch.GateResult": gate,
            "varmatch.GateResult.failures[]": gate.failures[0],
            "varmatch.GateResult.failures[].variants[]": gate.failures[0].variants[0],
            "varmatch.Explanation": why,
            "varmatch.InputError": varmatch.InputError("cause"),
            "varmatch.history.Store": store,
            "varmatch.history.Run": store.run(number),
            "strata.Reference": reference,
            "strata.RegionFile": regions,
            "strata.RegionSet": regions.regions,
            "strata.similar.SimilarRegions": similar,
            "strata.similar.SimilarSummary": similar.summary(),
        }
        for name, thing in things.items():
            yield from attributes(name, thing)
        keyed = {
            f"Result.{key}": getattr(run, key)
            for key in ("summary", "stratified", "curves", "records", "runinfo")
        }
        keyed |= {"GateResult.changes": gate.changes, "Explanation.records[]": why.records[0]}
        keyed["history.Store.metrics()[]"] = store.metrics(number)[0]
    yield from (f"python varmatch.{name} has {key}" for name, own in keyed.items() for key in own)


def captured(owner, method, *words):
    """The instance whose method `python -m varmatch WORDS` calls, stopping it there."""
    with (
        mock.patch.object(owner, method, autospec=True, side_effect=SystemExit) as spy,
        mock.patch.object(sys, "argv", ["varmatch", *words]),
        suppress(SystemExit),
    ):
        runpy.run_module("varmatch", run_name="__main__")
    return spy.call_args.args[0]


def command(words, own):
    name, context = " ".join(["varmatch", *words]), click.Context(own)
    yield f"callable {name}"
    if own.context_settings.get("ignore_unknown_options"):
        yield from stand_in(name, captured(argparse.ArgumentParser, "parse_known_args", *words))
        return
    for place, each in enumerate(each for each in own.params if isinstance(each, click.Argument)):
        yield f"command {name} takes {'many' if each.nargs < 0 else 'one'} at place {place}"
        yield from [f"requires {name} : place {place}"] * each.required
    for each in (each for each in own.params if isinstance(each, click.Option)):
        takes_value, choices = not each.is_flag, getattr(each.type, "choices", ())
        yield from flag(name, each.opts + each.secondary_opts, takes_value, choices, each.required)
        yield from (f"command {name} {word} repeats" for word in each.opts if each.multiple)
    for word in own.list_commands(context) if isinstance(own, click.Group) else ():
        yield from command([*words, word], own.get_command(context, word))


def stand_in(name, parser):
    for each in parser._actions:
        if not each.option_strings:
            yield f"command {name} takes {each.dest}"
        elif each.nargs != "?":  # These are only there to be refused with a remedy.
            is_required = each.required and each.dest != "reference"  # $HGREF can stand for it.
            yield from flag(name, each.option_strings, each.nargs != 0, each.choices, is_required)


def flag(name, spellings, takes_value, choices, is_required):
    for word in spellings:
        yield f"command {name} {word}{' VALUE' * takes_value}"
        yield from (f"command {name} {word} {choice}" for choice in choices or ())
    yield from [f"requires {name} : {spellings[0]}"] * is_required


def routes(folder):
    import uvicorn

    words = "serve", "--port", "0", "--store", str(folder / "runs.db")
    app = captured(uvicorn.Server, "run", *words).config.app
    yield f"http GET {app.openapi_url}"
    schemas = [app.openapi()]
    # The dashboard is left out of the published schema.
    for hidden in {id(own): own for own in hidden_routers()}.values():
        whole = fastapi.FastAPI()
        whole.include_router(hidden)
        schemas.append(whole.openapi())
    for schema in schemas:
        for path, methods in schema["paths"].items():
            for method, operation in methods.items():
                yield from route(f"{method.upper()} {path}", operation, schema)


def hidden_routers():
    calls = fastapi.FastAPI.include_router.call_args_list
    return [call.args[1] for call in calls if call.kwargs.get("include_in_schema") is False]


def route(name, operation, schema):
    yield f"callable {name}"
    for each in operation.get("parameters", ()):
        yield from members(f"http {name} takes {each['name']}", each["schema"], schema)
        yield from [f"requires {name} : {each['name']}"] * each["required"]
    bodies = {"body": operation.get("requestBody", {}), **operation["responses"]}
    for part, body in bodies.items():
        for media, content in body.get("content", {}).items() if part[0] in "b2" else ():
            if content.get("schema"):
                yield from members(f"http {name} {part} {media}", content["schema"], schema)


def members(line, own, schema):
    if "$ref" in own:
        own = schema["components"]["schemas"][own["$ref"].rpartition("/")[2]]
    yield line
    yield from (f"{line} = {value}" for value in own.get("enum", ()))
    for key, member in own.get("properties", {}).items():
        yield from members(f"{line} .{key}", member, schema)
    for member in [*own.get("anyOf", ()), *filter(None, [own.get("items")])]:
        yield from members(line, member, schema)


def surface():
    include = fastapi.FastAPI.include_router
    with (
        tempfile.TemporaryDirectory() as name,
        mock.patch.object(fastapi.FastAPI, "include_router", autospec=True, side_effect=include),
    ):
        lines = [*exported(), *returned(Path(name)), *routes(Path(name))]
    return sorted({*lines, *command([], captured(click.Group, "main"))})


if __name__ == "__main__":
    facts = surface()
    Path(sys.argv[1]).write_text("\n".join(facts) + "\n")
