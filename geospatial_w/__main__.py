"""``python -m geospatial_w`` is ``geow``."""

from .core.process import without_teardown


def _run() -> None:
    with without_teardown():
        from .cli import main

        main()


if __name__ == "__main__":
    _run()
