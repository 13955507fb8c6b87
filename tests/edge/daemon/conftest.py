import socket
import threading

import pytest


@pytest.fixture
def notices(tmp_path_factory, monkeypatch):
    """All that systemd has been told so far."""
    path, heard = str(tmp_path_factory.mktemp("sd") / "notify"), []
    monkeypatch.setenv("NOTIFY_SOCKET", path)
    monkeypatch.setenv("WATCHDOG_USEC", "100000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)

    def listen():
        while notice := systemd.recv(100):
            heard.append(notice.decode())

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(path)
        listener = threading.Thread(target=listen)
        listener.start()
        yield heard
        systemd.sendto(b"", path)
        listener.join()
