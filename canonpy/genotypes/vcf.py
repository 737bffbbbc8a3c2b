"""VCF, through cyvcf2. The calls are held in memory, at one byte each."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from canonpy.arrays import Matrix
from canonpy.errors import CanonpyError, DataError, counted
from canonpy.extras import library
from canonpy.genotypes.calls import MISSING, GenotypeFile, InMemory
from canonpy.limits import reserve

_DOSAGE = np.array([0, 1, 2, MISSING], np.int8)


def read_vcf(path: Path, opened: Callable[[], IO[str]]) -> GenotypeFile:
    reader, lines = library("cyvcf2", "genotypes"), _count_records(path, opened)
    rows, loci, found = list[Matrix](), [], Counter[str]()
    try:
        file = reader.VCF(str(path.resolve()), gts012=True, strict_gt=True)
        samples = pd.Index(file.samples)
        reserve(lines, len(samples) // 8 + 40, "These genotypes", "Use a .bed, which is streamed.")
        for site in file:
            if len(site.ALT) > 1:
                found["multi"] += 1
                continue
            if "GT" not in site.FORMAT or site.ploidy > 2:
                raise DataError(
                    f"{site.CHROM}:{site.POS} has no haploid or diploid genotypes (GT)."
                )
            found["failed"] += site.FILTER is not None
            rows.append(_DOSAGE[site.gt_types])
            loci.append((site.ID or ".", site.CHROM, site.POS, "".join(site.ALT) or ".", site.REF))
        file.close()
    except CanonpyError:
        raise
    except Exception as error:  # cyvcf2 raises no narrower kind
        raise DataError(
            f"record {len(rows) + found['multi'] + 1} of '{path.name}' can't be read: {error}"
        ) from error
    if len(rows) + found["multi"] != lines or not rows:
        raise DataError(
            f"'{path.name}' has {lines:,} records, but {len(rows):,} biallelic ones could be read."
        )
    notes = {
        f"{counted(found['multi'], 'multi-allelic site')} skipped.": found["multi"],
        f"{counted(found['failed'], 'site')} with a FILTER other than PASS kept.": found["failed"],
    }
    variants = pd.DataFrame(loci, columns=["Name", "Chromosome", "Position", "Allele", "Other"])
    return GenotypeFile(
        InMemory(np.array(rows)), samples, variants, tuple(k for k, n in notes.items() if n)
    )


def _count_records(path: Path, opened: Callable[[], IO[str]]) -> int:
    """Checking their columns: htslib takes a record that is cut short for a whole one."""
    tabs = count = 0
    with opened() as stream:
        for number, line in enumerate(stream, 1):
            if line.startswith("#CHROM"):
                tabs = line.count("\t")
            elif line.strip() and not line.startswith("##"):
                if line.count("\t") != tabs or not line.endswith("\n"):
                    raise DataError(
                        f"line {number} of '{path.name}' doesn't have a call for each sample, and "
                        "an end. The file may be cut short."
                    )
                count += 1
    if tabs < 9:
        raise DataError(f"'{path.name}' has no samples.")
    return count
