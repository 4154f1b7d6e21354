"""The certificates with which an OPC UA client and its server know each other."""

import os
import socket
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from fcbench.core.errors import InputError

_DAYS = 3650


def make_certificate(certificate: Path, key: Path, role: str) -> bool:
    """A self-signed one with a new key. False if both are there already."""
    if certificate.exists() and key.exists():
        return False
    for there, missing in ((certificate, key), (key, certificate)):
        if there.exists():
            raise InputError(f"{there} is there without {missing}, and is never overwritten")
        there.parent.mkdir(parents=True, exist_ok=True)
    private, host = cert_gen.generate_private_key(), socket.gethostname()
    names = [x509.UniformResourceIdentifier(f"urn:fcbench:{role}"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    made = cert_gen.generate_self_signed_app_certificate(
        private, f"fcbench {role}", {"organizationName": "fcbench"}, names, uses, _DAYS
    )
    with os.fdopen(os.open(key, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(cert_gen.dump_private_key_as_pem(private))
    is_pem = certificate.suffix.lower() == ".pem"
    encoding = serialization.Encoding.PEM if is_pem else serialization.Encoding.DER
    certificate.write_bytes(made.public_bytes(encoding))
    return True


def read_certificate(path: Path) -> x509.Certificate:
    """In PEM or in DER, whatever its name says."""
    try:
        data = path.read_bytes()
        load = (
            x509.load_pem_x509_certificate if b"-----" in data else x509.load_der_x509_certificate
        )
        return load(data)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path}: not a certificate") from None


def read_key(path: Path, password: str) -> bytes:
    """In DER, and decrypted."""
    try:
        data = path.read_bytes()
        is_pem = b"-----" in data
        load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
        key = load(data, password.encode() or None)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; fcbench keys makes one") from None
    except (ValueError, TypeError):
        raise InputError(f"{path}: not a private key, or not with this password") from None
    return key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def as_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def application_uri(certificate: x509.Certificate) -> str:
    """A server refuses a client that calls itself otherwise than its certificate does."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return str(uri)
    raise InputError("the certificate names no application URI; fcbench keys makes one that does")
