"""An HTTP proxy on loopback, of the kind that clusters put between their nodes and the world."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer


@contextmanager
def http_proxy(port=None):
    """It joins every CONNECT to that port of loopback, or else forbids it. `asked` lists them."""

    class Tunnel(StreamRequestHandler):
        rbufsize = 0

        def handle(self):
            with suppress(OSError, IndexError):
                proxy.asked.append(self.rfile.readline().decode().split()[1])
                while self.rfile.readline().strip():
                    pass
                if port is None:
                    self.wfile.write(b"HTTP/1.1 403 Forbidden\r\n\r\n")
                    return
                with socket.create_connection(("127.0.0.1", port)) as server:
                    self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
                    _join(self.connection, server)

    with ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as proxy:
        proxy.daemon_threads, proxy.asked = True, []
        proxy.address = f"127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def _join(one, other):
    while ready := select.select([one, other], [], [], 60)[0]:
        if not (data := ready[0].recv(1 << 16)):
            return
        (other if ready[0] is one else one).sendall(data)
