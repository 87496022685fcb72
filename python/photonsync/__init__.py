"""Frame synchronization for photon-counting links."""

# Nothing is imported before a name is used, so that the command can catch Ctrl-C as it starts.


def _attach() -> None:
    """Put lazy_loader's `__getattr__` and `__dir__` in the place of those below."""
    import importlib

    import lazy_loader

    names = globals()
    names.setdefault("__version__", importlib.import_module("photonsync._core").base.version())
    found = lazy_loader.attach_stub(__name__, __file__)
    names.update(zip(("__getattr__", "__dir__", "__all__"), found, strict=True))


def __getattr__(name: str) -> object:
    _attach()
    return globals()[name] if name in globals() else __getattr__(name)


def __dir__() -> list[str]:
    _attach()
    return __dir__()
