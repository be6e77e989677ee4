"""`drainopt sweep`."""

from argparse import Namespace

from ..api.writing import PICTURES, drawn, kind_of
from ..model.design import FORMAT
from ..model.errors import InputError
from ..output.data import to_json
from ..output.table import as_csv
from .common import Files, progress_bar

_DATA = (".csv", ".json", ".html")

_MODELS_FOR_REGRET = ["thesis", "meredith"]
"""What `--regret` compares unless `model=` names others. Scripts rely on the shape of its table."""


def sweep(args: Namespace) -> int:
    """`drainopt sweep`."""
    from ..api import sweeping
    from ..api.opening import open_scheme
    from ..output.sweep import regret_section, sweep_section

    values: dict[str, list[str]] = {}
    for setting in args.settings:
        key, _, listed = setting.partition("=")
        if key in values or not all(words := [word.strip() for word in listed.split(",")]):
            raise InputError(f"expected KEY=V1,V2,... with each key once; found {setting!r}")
        values[key] = words
    models = next((key for key in values if key.lower() in ("model", "costs.model")), None)
    file = open_scheme(args.scheme, args.rules)
    if args.regret and models is None:
        own = any("pipe_rates" in group.entries for group in file.groups)
        models = "model"
        values[models] = ["rates", *_MODELS_FOR_REGRET] if own else _MODELS_FOR_REGRET
    if not values:
        raise InputError("expected at least one KEY=V1,V2,..., or --regret")
    sweeping.vet(file, values)
    kinds, files = (
        [kind_of(path, (*_DATA, *PICTURES)) for path in args.output],
        Files(args, file.inputs, args.output),
    )
    with progress_bar("sweep") as progress:
        cases = sweeping.sweep(args.scheme, values, rules=args.rules, workers=args.jobs, progress=progress)
    sections = [sweep_section(cases)]
    if models and len(values[models]) > 1:
        sections.append(regret_section(sweeping.regrets(cases, models)))
    for path, kind in zip(args.output, kinds, strict=True):
        table = sections[0].tables[""]
        if kind == ".json":
            files.write(
                path, to_json({"format": FORMAT, "sections": [section.data() for section in sections]})
            )
        elif kind == ".csv":
            files.write(path, as_csv(table.headings, table.rows))
        else:
            with files.making(path):
                files.write(path, drawn(f"Sweep of {file.path.name}", sections, kind))
    print("\n".join(section.text() for section in sections), end="")
    return int(not any(case.design for case in cases))
