import gc


def collector_calm() -> None:
    """A batch makes many objects at once, and each full collection would walk all of Django."""
    gc.freeze()
    gc.set_threshold(50_000)
