"""A million entities on SQLite, against ten thousand, each behind its own `serve`. Needs wrk."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.load import wrk_require
from benchmarks.scale import fetching, listing, pages
from benchmarks.scale.deployment import Deployment
from benchmarks.scale.population import populated

SMALL = 10_000
MEASURES = {
    "list": listing.plain_list_measure,
    "fetch": fetching.sizes_compare,
    "listing": listing.rates_compare,
    "polls": listing.pages_compare,
    "admin": pages.pages_compare,
    "import": fetching.disturbance_measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entities", type=int, default=1_000_000, help="in the large deployment")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the data for the next run")
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=list(MEASURES))
    options = parser.parse_args()
    wrk_require()

    with ExitStack() as stack:
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        sizes = (SMALL, options.entities)
        portals = [populated(folder.resolve() / str(size), size) for size in sizes]
        small, large = (
            Deployment(stack.enter_context(portal), size)
            for portal, size in zip(portals, sizes, strict=True)
        )
        missed = []
        for name in options.only:
            small.cache_fill()
            large.cache_fill()
            if not MEASURES[name](small, large):
                missed.append(name)
    if missed:
        sys.exit(f"A target is missed: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
