"""An OpenID provider and nginx on loopback, set up as the hosting page of the docs shows."""

import base64
import datetime
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import uuid
from contextlib import contextmanager

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.browser.driver import free_port, listening
from tests.helpers import ROOT

KEY = ec.generate_private_key(ec.SECP256R1())
_PUBLIC = KEY.public_key().public_bytes(
    serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
)
# Chromium then trusts this one key. If it only ignored the error, it would cache nothing.
TRUST = (
    "--ignore-certificate-errors-spki-list="
    + base64.b64encode(hashlib.sha256(_PUBLIC).digest()).decode()
)
# Entra ID names at most this many groups in a token.
IN_MANY_GROUPS = {
    "sub": "in many groups",
    "email": "member@example.org",
    "groups": [str(uuid.uuid5(uuid.NAMESPACE_OID, str(group))) for group in range(200)],
}


def documented(language, **changes):
    """The page's example in this language, with each key of ``changes`` replaced."""
    (text,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/hosting.md").read_text(), re.S)
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@contextmanager
def provider(*users):
    """Gives its address. Any other subject signs in with that subject as their email address."""
    port = free_port()
    claims = [f"--user-claims={json.dumps(each)}" for each in users]
    command = [sys.executable, "-m", "oidc_provider_mock", f"--port={port}", *claims]
    with listening(command, port, stderr=subprocess.DEVNULL):
        yield f"http://127.0.0.1:{port}"


def write_secrets(folder, app, issuer):
    (folder / ".streamlit").mkdir(parents=True)
    changes = {"https://haps.example.org/liver": app, "https://login.example.org": issuer}
    (folder / ".streamlit/secrets.toml").write_text(documented("toml", **changes))


@contextmanager
def nginx(folder, port, liver, colon):
    """The documented configuration, with these ports and a certificate of its own."""
    if not (program := shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")):
        pytest.skip("No proxy: install nginx.")
    _write_certificate(folder)
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/haps": folder,
        ":8501;": f":{liver};",
        ":8502;": f":{colon};",
    }
    # No file can be made there, so anything that nginx tried to spool would fail.
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    spools = "".join(f"{kind}_temp_path /dev/null;\n" for kind in kinds)
    (path := folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}\n"
        f"http {{ {spools} {documented('nginx', **changes)} }}"
    )
    with listening([program, "-e", "stderr", "-p", folder, "-c", path], port):
        yield


def _write_certificate(folder):
    now = datetime.datetime.now(datetime.UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    unsigned = x509.CertificateBuilder(
        name, name, KEY.public_key(), 1, now, now + datetime.timedelta(1)
    )
    pem = serialization.Encoding.PEM
    (folder / "fullchain.pem").write_bytes(unsigned.sign(KEY, hashes.SHA256()).public_bytes(pem))
    (folder / "privkey.pem").write_bytes(
        KEY.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
