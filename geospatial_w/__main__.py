"""``python -m geospatial_w`` is ``geow``."""

from .cli import main, startup


def _run() -> None:
    startup.tune_process()
    startup.exit_cleanly_when_terminated()
    main(own_process=True)


if __name__ == "__main__":
    _run()
