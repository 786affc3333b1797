"""Arguments shared by the commands that write or read a store."""

from typing import Annotated

import typer

Store = Annotated[str, typer.Argument(metavar="STORE", help="A study's store: a folder or a URL.")]
StoreOption = Annotated[
    str | None,
    typer.Option("--store", metavar="DIR", help="Where results go: a folder or a URL. Reused if it exists."),
]
Case = Annotated[str | None, typer.Option(metavar="NAME", help="Which case, if the study has several.")]
Run = Annotated[
    str | None,
    typer.Option(metavar="ID", help="A run's id, the start of one, or 'previous'. Default: the latest."),
]
Study = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Which study, by name or file, if the store holds several."),
]
NoPrefect = Annotated[bool, typer.Option("--no-prefect", help="Run without a Prefect server.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="An existing Dask scheduler, tcp:// or tls://.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local Dask workers; 0 runs in this process. Default: one per core."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Print the candidates, tasks and estimated sizes, and stop.")
]
NoRepair = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KIND", help="Leave out spikes, high_end, symmetry, added_mass_inf or all. Repeatable."
    ),
]
Protect = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="LO HI", help="One band, in rad/s, that no repair touches. A study file takes several."
    ),
]
