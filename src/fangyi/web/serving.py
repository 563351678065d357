"""`fangyi app`: start the server, and open the browser."""

import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Any, Unpack

from fangyi.core.checking import check_count
from fangyi.core.errors import worded_errors
from fangyi.core.extras import require
from fangyi.core.notes import Refusal
from fangyi.core.options import AppOptions, kinds
from fangyi.core.wording import Wording
from fangyi.present.command import checked_options

_HOST, _PORT, _MEGABYTES, _LONGEST_MESSAGE = "127.0.0.1", 8765, 100, 2**20


def app(**options: Unpack[AppOptions]) -> None:
    """Serve the web app until it is interrupted. The keywords are the options of `fangyi app --help`."""
    wording = Wording(options.get("lang"))
    with worded_errors(wording):
        given: dict[str, Any] = {"host": _HOST, "max_upload": _MEGABYTES} | checked_options(options, kinds(AppOptions))
        check_count("port", given.get("port", _PORT), 0, 65535)
        if not 0.001 <= given["max_upload"] <= 10_000:
            raise Refusal(
                "error.count_range", option="--max-upload", value=given["max_upload"], least=0.001, most=10_000
            )
        require("app")
        listener = _listening(given["host"], given.get("port"))
    import uvicorn

    from fangyi.web.guard import address_of
    from fangyi.web.server import Server

    with listener:
        bound, port = listener.getsockname()[:2]
        address, names = address_of(bound), [given["host"], *given.get("allow_host", ())]
        if not (address and address.is_loopback):
            print(
                wording.say("terminal.warning") + wording.say("warning.no_login", host=given["host"]), file=sys.stderr
            )
            names.append(socket.gethostname())
        shown = "localhost" if address and address.is_unspecified else f"[{bound}]" if ":" in bound else bound
        url = f"http://{shown}:{port}/"
        application = Server(given.get("lang"), round(given["max_upload"] * 1e6)).application(names)
        # The access log would hold visitors' tokens and the names of their files.
        settings = uvicorn.Config(
            application,
            log_level="warning",
            access_log=False,
            ws_max_size=_LONGEST_MESSAGE,
            timeout_graceful_shutdown=2,
        )
        print(wording.say("terminal.serving", url=url), file=sys.stderr, flush=True)
        if not given.get("no_browser"):
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])


def _listening(host: str, port: int | None) -> socket.socket:
    """If the default port is taken, any free one will do."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError, UnicodeError, TypeError):
            return socket.create_server((host, _PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise Refusal("error.cannot_listen", host=host, port=str(port or _PORT), reason=reason) from None
