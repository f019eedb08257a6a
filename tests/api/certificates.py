"""Certificates for a server on loopback and its clients, as files in a folder."""

import trustme

from obverse_server.api.listener import Tls


class Certificates:
    """`ca.pem`, and a `.pem` with its `.key` for `server` and for `client`."""

    def __init__(self, folder, name="127.0.0.1"):
        folder.mkdir(exist_ok=True)
        authority = trustme.CA()
        self.ca = folder / "ca.pem"
        authority.cert_pem.write_to_path(self.ca)
        for owner, identity in (("server", name), ("client", "worker")):
            issued = authority.issue_cert(identity)
            issued.cert_chain_pems[0].write_to_path(folder / f"{owner}.pem")
            issued.private_key_pem.write_to_path(folder / f"{owner}.key")
        self.tls = Tls(folder / "server.pem", folder / "server.key")
        self.mutual = Tls(folder / "server.pem", folder / "server.key", self.ca)
        self.client = {"tls_cert": folder / "client.pem", "tls_key": folder / "client.key"}
