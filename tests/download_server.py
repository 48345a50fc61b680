"""A server on localhost that stands in for the source of alloy-a, and its faults."""

import hashlib
import http.server
from pathlib import Path

from rulbench_datasets.catalogue import downloads
from rulbench_datasets.catalogue.sources import Source

CRACKS = b"Specimen Number,Millions of Cycles,Length (in)\n" + b"".join(
    b"%d,%d,%.2f\n" % (specimen, cycle, 1 + cycle / (4 + 2 * specimen))
    for specimen in (1, 2, 3)
    for cycle in range(9)
)
FILE = "alloy-a/AlloyA.csv"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        """The first requests get the faults in `server.first`, one each."""
        server = self.server
        server.asked.append(self.path)
        answer = vars(server) | (server.first.pop(0) if server.first else {})
        if answer["status"] is None:
            return
        self.send_response_only(answer["status"])
        for header in answer["headers"].items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(answer["body"])
        if answer["stalls"]:
            server.released.wait(10)

    def log_message(self, *_):
        pass


def pin(monkeypatch, url, content=CRACKS, path=FILE):
    """Make alloy-a the whole catalogue, with a file of our own at `url`."""
    source = Source(*path.split("/"), len(content), hashlib.sha256(content).hexdigest(), url)
    monkeypatch.setattr(downloads, "pinned", lambda: (source,))
    return source


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def put(folder, content):
    path = Path(folder, FILE)
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    return path


def refusal(bench):
    done = bench("run", "--predictor", "fleet-life", "--dataset", "alloy-a", "--jobs", 1)
    assert done.code == 2
    assert "Traceback" not in done.err
    assert files_in(".cache") == []
    return done.err
