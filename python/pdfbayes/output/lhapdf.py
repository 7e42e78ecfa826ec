"""A fit as an LHAPDF6 replica set (Buckley et al., arXiv:1412.7420)."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pdfbayes.data.saving import write_folder
from pdfbayes.forward.direct import requests_of
from pdfbayes.inference.analysis import Analysis
from pdfbayes.inference.draws import posterior_draws
from pdfbayes.inference.record import Record, read_record
from pdfbayes.output.lhapdf_grid import Block, q_blocks, x_knots
from pdfbayes.pdfs.base import combine
from pdfbayes.qcd.batch import evolve_many
from pdfbayes.qcd.checks import Array, whole_number
from pdfbayes.qcd.engine import Domain, domain_of
from pdfbayes.qcd.partons import GLUON, PIDS
from pdfbayes.qcd.scales import coupling
from pdfbayes.qcd.theory import active_flavours, loops

#: Members are numbered with four digits.
MOST_REPLICAS = 9999


def export_lhapdf(
    analysis: Analysis, folder: str | os.PathLike[str], *, replicas: int | None = None, overwrite: bool = False
) -> None:
    """Write posterior draws as an LHAPDF6 replica set, with their mean as member 0.

    The set covers the x and Q² of the fitted data, and the input scale.

    Parameters
    ----------
    analysis
        The fit.
    folder
        Its name is the set's name.
    replicas
        How many draws, evenly spread over the chains. The default is 100, or all if there are fewer.
    overwrite
        Whether to replace a set that is already there.
    """
    if not isinstance(analysis, Analysis):
        raise TypeError(f"analysis must be an Analysis, as load_run gives it, not {type(analysis).__name__}.")
    folder = Path(folder).expanduser().resolve()
    if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", folder.name, re.ASCII):
        raise ValueError(f"{folder.name!r} cannot name an LHAPDF set. Use letters, digits and _ . + - only.")
    sizes = analysis.result["posterior"].sizes
    most = min(sizes["chain"] * sizes["draw"], MOST_REPLICAS)
    replicas = min(100, most) if replicas is None else whole_number("replicas", replicas, least=1)
    if replicas > most:
        raise ValueError(f"replicas is {replicas}, but this fit can give at most {most}.")
    old = _replaceable_files(folder, overwrite)
    write_folder(folder, _files(analysis, folder.name, replicas), old)


def _replaceable_files(folder: Path, overwrite: bool) -> list[str]:
    """The files of the set in ``folder``, with the one that makes it a set first."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise FileExistsError(f"{folder} is a file. Choose a new or empty folder.")
    names, info = sorted(path.name for path in folder.iterdir() if not path.name.startswith(".")), f"{folder.name}.info"
    if names and info not in names:
        raise FileExistsError(f"{folder} is not empty, and is not an LHAPDF set. Choose a new or empty folder.")
    if names and not overwrite:
        raise FileExistsError(f"{folder} already holds an LHAPDF set. Pass --force, or overwrite=True, to replace it.")
    members = [name for name in names if re.fullmatch(re.escape(folder.name) + r"_\d{4}\.dat", name)]
    return [info, *members] if names else []


def _files(analysis: Analysis, name: str, replicas: int) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The .info file, without which no reader sees a set, comes last."""
    record, draws = read_record(analysis.result), posterior_draws(analysis.result, most=replicas)
    theory = record.theory
    domain = _domain(analysis)
    x, blocks = x_knots(domain.x_min), q_blocks(theory, domain)
    q2 = np.concatenate([block.q2 for block in blocks])
    flavours = active_flavours(theory, q2[-1])
    partons = [*range(GLUON - flavours, GLUON), *range(GLUON + 1, GLUON + flavours + 1), GLUON]
    pids = [PIDS[parton] for parton in partons]

    xf = evolve_many(partial(combine, draws.pdf, np.eye(len(PIDS))), theory, x, q2, alpha_s=draws.alpha_s)[:, partons]
    values = [theory.alpha_s] * replicas if draws.alpha_s is None else draws.alpha_s
    couplings = np.array([coupling(replace(theory, alpha_s=value), np.append(q2, theory.mz**2)) for value in values])
    mean_coupling = couplings.mean(axis=0)

    for member, (table, alpha_s) in enumerate([(xf.mean(axis=0), mean_coupling), *zip(xf, couplings, strict=True)]):
        header = {"PdfType": "replica" if member else "central", "Format": "lhagrid1"}
        own = {} if draws.alpha_s is None else _coupling_entries(blocks, alpha_s)
        yield f"{name}_{member:04d}.dat", (_yaml(header | own) + _grids(x, blocks, pids, table)).encode()

    info = {
        "SetDesc": _description(analysis, record, replicas),
        "SetIndex": 0,  # The set has no official number, but some readers need the key.
        "Authors": "",
        "Reference": "",
        "Format": "lhagrid1",
        "DataVersion": 1,
        "NumMembers": replicas + 1,
        "Particle": 2212,
        "Flavors": pids,
        "OrderQCD": loops(theory) - 1,
        "FlavorScheme": "variable" if theory.flavours == "variable" else "fixed",
        "NumFlavors": flavours,
        "ErrorType": "replicas",
        "XMin": x[0],
        "XMax": x[-1],
        "QMin": blocks[0].q[0],
        "QMax": blocks[-1].q[-1],
        "MZ": theory.mz,
        **dict(zip(("MDown", "MUp", "MStrange", "MCharm", "MBottom", "MTop"), (0, 0, 0, *theory.masses), strict=True)),
        "AlphaS_OrderQCD": loops(theory) - 1,
        "AlphaS_Type": "ipol",
    }
    yield f"{name}.info", _yaml(info | _coupling_entries(blocks, mean_coupling)).encode()


def _domain(analysis: Analysis) -> Domain:
    """That of the fit, widened where it is too narrow to hold a grid."""
    domain = domain_of(analysis.forward.theory, requests_of(analysis.forward.data))
    return Domain(min(domain.x_min, 0.5), domain.q2_min, max(domain.q2_max, 2 * domain.q2_min))


def _description(analysis: Analysis, record: Record, replicas: int) -> str:
    data = f"{'SIMULATED data' if record.simulated else 'the data'} {record.data_name}"
    remarks = [] if record.complete else ["The fit was interrupted."]
    remarks += [] if analysis.convergence.converged else ["The fit has NOT converged."]
    return " ".join(
        [
            f"Posterior of a pdfbayes {record.versions['pdfbayes']} fit at {record.theory.order} to {data}.",
            f"Member 0 is the mean of the {replicas} draws that follow.",
            *remarks,
        ]
    )


def _coupling_entries(blocks: list[Block], alpha_s: Array) -> dict[str, Any]:
    """``alpha_s`` holds the values at the knots, then the one at mZ."""
    knots = np.concatenate([block.q for block in blocks])
    return {"AlphaS_MZ": alpha_s[-1], "AlphaS_Qs": knots.tolist(), "AlphaS_Vals": alpha_s[:-1].tolist()}


def _yaml(entries: Mapping[str, Any]) -> str:
    return "".join(f"{key}: {_yaml_value(value)}\n" for key, value in entries.items())


def _yaml_value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml_value, value))}]"
    if isinstance(value, float):
        # YAML 1.1 takes 1e-05, which has no point, for text.
        return np.format_float_positional(value, trim="0")
    return value if isinstance(value, str) and value.isalnum() else json.dumps(value)


def _grids(x: Array, blocks: list[Block], pids: list[int], xf: Array) -> str:
    """xf has the shape (partons, x, scales). In the file, Q runs fastest and each row holds all partons."""
    text = ["---\n"]
    ends = np.cumsum([len(block.q) for block in blocks])[:-1]
    for block, values in zip(blocks, np.split(xf, ends, axis=-1), strict=True):
        text += [" ".join(map(repr, knots)) + "\n" for knots in (x.tolist(), block.q.tolist(), pids)]
        row = " ".join(["%.7e"] * len(pids)) + "\n"
        text += [row * values[0].size % tuple(np.moveaxis(values, 0, -1).ravel().tolist()), "---\n"]
    return "".join(text)
