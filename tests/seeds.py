"""A statistical test must not owe its pass to its seeds. SATFRAME_SEED_SHIFT=1000 moves them."""

import os

SHIFT = int(os.environ.get("SATFRAME_SEED_SHIFT", "0"))
