"""Makes and reads the certificates by which an OPC UA client and its server know each other."""

import os
import socket
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from fcbench.core.errors import InputError

_VALID_DAYS = 3650


def make_certificate(certificate: Path, key: Path, role: str) -> bool:
    """Writes a self-signed certificate and a new key. Returns False if both exist already."""
    if certificate.exists() and key.exists():
        return False
    for present, missing in ((certificate, key), (key, certificate)):
        if present.exists():
            raise InputError(f"{present} is there without {missing}, and is never overwritten")
        present.parent.mkdir(parents=True, exist_ok=True)
    private_key, host = cert_gen.generate_private_key(), socket.gethostname()
    names = [x509.UniformResourceIdentifier(f"urn:fcbench:{role}"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    signed = cert_gen.generate_self_signed_app_certificate(
        private_key, f"fcbench {role}", {"organizationName": "fcbench"}, names, uses, _VALID_DAYS
    )
    with os.fdopen(os.open(key, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
        stream.write(cert_gen.dump_private_key_as_pem(private_key))
    is_pem = certificate.suffix.lower() == ".pem"
    encoding = serialization.Encoding.PEM if is_pem else serialization.Encoding.DER
    certificate.write_bytes(signed.public_bytes(encoding))
    return True


def read_certificate(path: Path) -> x509.Certificate:
    """Reads a certificate in PEM or DER form, whatever its file name says."""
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
    """Reads a private key, and returns it decrypted and in DER form."""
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
    """Returns a certificate in DER form."""
    return certificate.public_bytes(serialization.Encoding.DER)


def application_uri(certificate: x509.Certificate) -> str:
    """Returns the application URI in a certificate. A server refuses a client with another."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return str(uri)
    raise InputError("the certificate names no application URI; fcbench keys makes one that does")
