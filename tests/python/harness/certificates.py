"""Certificates made for this run."""

import subprocess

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

    def database(self):
        """A database that trusts the authority alone."""
        return Gio.TlsFileDatabase.new(self.ca)
