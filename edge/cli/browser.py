"""Opens a page on the user's desktop, if there is one."""

import os
import subprocess
import sys
import threading


def open_in_browser(url: str) -> None:
    """Open a page without waiting. The browser gets no terminal, so it cannot write among the events."""
    has_desktop = sys.platform in ("darwin", "win32") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not has_desktop:
        return
    launcher = subprocess.Popen(
        [sys.executable, "-I", "-m", "webbrowser", "-t", url],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"TERM": ""},  # Without one, webbrowser leaves out lynx and its kind.
        start_new_session=True,  # Ctrl-C is not meant for the user's browser.
    )
    threading.Thread(target=launcher.wait, daemon=True).start()
