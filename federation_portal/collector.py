import gc


def collector_calm() -> None:
    """Loading Django, or a batch, makes many objects at once, and each full collection walks all.

    Call it before loading, and again afterwards, so that what was loaded is never walked.
    """
    gc.freeze()
    gc.set_threshold(50_000)
