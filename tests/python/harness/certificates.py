"""Certificates made for this run."""

import subprocess
from pathlib import Path

from .library import ROOT, Gio


class Certificates:
    """An authority, and the certificates named "server", "client" and "stranger" (self-signed)."""

    def __init__(self, directory):
        subprocess.run([ROOT / "tests/make-certificates", directory], check=True)
        self.directory = directory
        self.ca = self.pem("ca")

    def pem(self, name):
        return str(self.directory / f"{name}.pem")

    def key(self, name):
        return str(self.directory / f"{name}-key.pem")

    def load(self, name):
        """The certificate with its key."""
        return Gio.TlsCertificate.new_from_files(self.pem(name), self.key(name))

    def issue(self, name, *options, key="ec -pkeyopt ec_paramgen_curve:P-256", issuer="ca"):
        """Makes another certificate for localhost, with more options for `openssl req`, and loads it."""
        command = ["openssl", "req", "-config", "/dev/null", "-x509", "-noenc", "-newkey", *key.split()]
        command += ["-subj", f"/CN={name}", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1", *options]
        command += ["-CA", self.pem(issuer), "-CAkey", self.key(issuer), "-keyout", self.key(name)]
        pem = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        chain = "" if issuer == "ca" else Path(self.pem(issuer)).read_text()
        Path(self.pem(name)).write_text(pem + chain)
        return self.load(name)

    def database(self):
        """A database that trusts the authority alone."""
        return Gio.TlsFileDatabase.new(self.ca)
