"""testssl.sh finds no weakness in what rustls offers."""

import json
import os

import pytest
from harness import LIBRARY, ROOT, Certificates, compile_c, loaded_libraries, run, started

# With this policy, gio's TLS refuses the clients that rustls passes on to it.
NO_FALLBACK = "[overrides]\ndisabled-version = tls1.0\ndisabled-version = tls1.1\ndisabled-version = tls1.2\n"
LOOPBACK_ONLY = ("unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
CHECKS = ("--protocols", "--std", "--fs", "--vulnerable")


@pytest.mark.parametrize("key", ["ec -pkeyopt group:P-256", "rsa:2048"])
def test_testssl_finds_no_weakness(tmp_path, key):
    program, certificates = compile_c(ROOT / "benches/programs/server.c", tmp_path), Certificates(tmp_path)
    certificates.issue("tested", key=key)
    policy, report = tmp_path / "policy", tmp_path / "report.json"
    policy.write_text(NO_FALLBACK)
    environment = {**os.environ, "GNUTLS_SYSTEM_PRIORITY_FILE": str(policy), "SOUP_SERVER_HTTP2": "1"}
    files = certificates.pem("tested"), certificates.key("tested")
    with started(*LOOPBACK_ONLY, program, "hello", *files, env=environment) as server:
        address = f"127.0.0.1:{server.read_line()}"
        assert loaded_libraries(server.pid) == {LIBRARY}
        beside_server = ("nsenter", f"--target={server.pid}", "--net", "--user", "--preserve-credentials")
        options = ("--quiet", "--nodns", "none", "--warnings", "off", "--jsonfile", report)
        run(*beside_server, "testssl", *options, *CHECKS, address, check=False, timeout=900)

    findings = {finding["id"]: finding for finding in json.loads(report.read_text())}
    assert findings["TLS1_2"]["finding"].startswith("offered")
    assert findings["TLS1_3"]["finding"].startswith("offered")
    assert "RC4" in findings, "the last check did not run"
    assert [finding for finding in findings.values() if finding["severity"] not in ("OK", "INFO")] == []
