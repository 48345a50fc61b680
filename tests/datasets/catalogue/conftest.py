import http.server
import threading

import pytest

from download_server import CRACKS, Handler, pin
from rulbench_datasets.catalogue import http_client, transfer


@pytest.fixture
def server(monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.status, server.headers, server.body = [], 200, {}, CRACKS
        server.stalls, server.released = False, threading.Event()
        server.first, server.waits = [], []
        monkeypatch.setattr(http_client, "sleep", server.waits.append)
        monkeypatch.setattr(transfer, "sleep", server.waits.append)
        server.source = pin(monkeypatch, f"{server.url}/source")
        monkeypatch.delenv("RULBENCH_MIRROR")
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()
