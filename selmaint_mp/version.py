"""The package's version, and those of the libraries behind a result."""

__version__ = "0.3.0"


def versions() -> dict[str, str]:
    """Return the installed versions of everything that can affect a number."""
    import platform
    from importlib.metadata import version

    libraries = ("numpy", "scipy", "pyomo", "highspy", "pyscipopt", "moocore")
    return {"selmaint_mp": __version__, "python": platform.python_version()} | {
        name: version(name) for name in libraries
    }
