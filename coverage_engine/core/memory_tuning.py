"""Settings for a process that runs only this program. The library itself never applies them."""

import gc
from contextlib import suppress


def tune_memory(collection_threshold: int) -> None:
    """Collect garbage less often, and let the C library reuse the memory of freed maps.

    Only the command line and a run's worker processes may call this.
    """
    # Importing the libraries creates a million permanent objects, and scanning them wastes time.
    gc.set_threshold(collection_threshold)
    # After it has freed one block of this size, glibc keeps such blocks instead of returning them
    # to the system. That saves page faults: 5 to 15 % of the example plan's time.
    with suppress(MemoryError):
        bytes(31 << 20)
