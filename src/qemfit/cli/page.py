"""`qemfit app`: a page in the browser, for those who do not use a terminal."""

import contextlib
import signal
import threading
from importlib.util import find_spec
from typing import Annotated

import typer

from qemfit.cli.terminal import say
from qemfit.errors import DataError

EXAMPLES = ("qemfit app", "qemfit app results.xlsx")

File = Annotated[str | None, typer.Argument(metavar="[FILE]", help="A data file to begin with.", show_default=False)]
Port = Annotated[int, typer.Option("--port", min=0, max=65535, metavar="N", help="The port; 0 picks a free one.")]
NoBrowser = Annotated[bool, typer.Option("--no-browser", metavar="", help="Only print the page's address.")]


def app(file: File = None, port: Port = 0, no_browser: NoBrowser = False) -> None:
    """Open a page on this machine: drop a file, see how it is read, and get the answer."""
    if not all(map(find_spec, ("starlette", "uvicorn", "xlsxwriter"))):
        raise DataError("The page needs the app extra. Install it with: pip install 'qemfit[app]'")
    import webbrowser

    from qemfit.app.server import Server
    from qemfit.app.store import Upload

    server = Server(None if file is None else Upload.of_path(file), port)
    say(f"qemfit is at {server.url}\nKeep this window open while you use it. Ctrl+C stops it.")
    if not no_browser:
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
    # Being terminated, or losing the terminal, must clear up as Ctrl+C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: server.stop())
    with contextlib.suppress(KeyboardInterrupt):
        server.run()
