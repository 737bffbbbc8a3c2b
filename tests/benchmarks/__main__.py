"""`python -m tests.benchmarks [versus] [scale] [reading]`; it fails if a target is missed."""

import shutil
import sys

from tests.benchmarks import reading, scale, versus
from tests.benchmarks.timing import Table, multiply_rate

if __name__ == "__main__":
    parts = sys.argv[1:] or ["versus", "scale", "reading"]
    if "versus" in parts and not shutil.which("Rscript"):
        sys.exit("The comparison needs R with vegan; on Debian: apt-get install r-cran-vegan")
    print(f"Matrix products run at {multiply_rate() / 1e9:.0f} GFLOP/s.")
    for part in parts:
        {"versus": versus, "scale": scale, "reading": reading}[part].main()
    sys.exit(Table.missed > 0)
