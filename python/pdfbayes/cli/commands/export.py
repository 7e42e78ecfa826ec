"""pdfbayes export"""

from pathlib import Path
from typing import Annotated

import typer

from pdfbayes.cli import options, terminal


def export(
    run: options.Run,
    *,
    lhapdf: Annotated[Path, options.path_option(metavar="FOLDER", text="The set's folder, which is also its name.")],
    replicas: Annotated[int | None, typer.Option(metavar="N", min=1, help="How many draws become members.")] = None,
    force: options.Force = False,
) -> None:
    """Write a run's densities as an LHAPDF6 set.

    Its members are draws from the posterior, and member 0 is their mean.

    \b
    Examples:
      pdfbayes export run --lhapdf MyFit
      pdfbayes export run --lhapdf sets/MyFit --replicas 300
    """
    from pdfbayes.output.lhapdf import export_lhapdf
    from pdfbayes.output.run import load_run

    analysis = load_run(run)
    terminal.progress("Evolving the replicas")
    export_lhapdf(analysis, lhapdf, replicas=replicas, overwrite=force)
    terminal.show(f"Wrote the LHAPDF set {lhapdf}")
