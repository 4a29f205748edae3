"""An identity provider: one RSA key, and tokens for many callers."""

import base64
import json
import subprocess
import time
from pathlib import Path

PARTICIPANT, ISSUER = "did:web:catalog.example", "https://idp.example"


def encode(content: bytes) -> str:
    return base64.urlsafe_b64encode(content).rstrip(b"=").decode()


def openssl(*arguments: str | Path, given: str = "") -> bytes:
    return subprocess.run(["openssl", *arguments], input=given.encode(), capture_output=True, check=True).stdout


class Issuer:
    def __init__(self, folder: Path) -> None:
        self.key, jwks = folder / "key.pem", folder / "jwks.json"
        self.key.write_bytes(openssl("genrsa", "2048"))
        modulus = bytes.fromhex(openssl("rsa", "-in", self.key, "-noout", "-modulus").decode().split("=")[1])
        key = {"kty": "RSA", "kid": "1", "alg": "RS256", "use": "sig", "n": encode(modulus), "e": "AQAB"}
        jwks.write_text(json.dumps({"keys": [key]}))
        self.config = f'participant = {{ id = "{PARTICIPANT}" }}\n[[issuer]]\nid = "{ISSUER}"\njwks = "{jwks}"\n'

    def token(self, caller: int) -> str:
        expiry = int(time.time()) + 3600
        claims = {"iss": ISSUER, "sub": f"did:web:caller-{caller}.example", "aud": PARTICIPANT, "exp": expiry}
        header = {"alg": "RS256", "typ": "JWT", "kid": "1"}
        signed = ".".join(encode(json.dumps(part).encode()) for part in [header, claims])
        return f"{signed}.{encode(openssl('dgst', '-sha256', '-sign', self.key, given=signed))}"
