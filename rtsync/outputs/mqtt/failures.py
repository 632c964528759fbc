"""Why a broker is out of reach, in words that follow "No connection to the broker:"."""

import errno
import socket
import ssl

from rtsync.outputs.mqtt.address import PASSWORD_VARIABLE

# OpenSSL's codes for what only its strict check refuses, which Python 3.13 turns on.
_STRICT_CHECKS = range(78, 95)


class BrokerError(Exception):
    """Its text is the cause."""


class SilentError(BrokerError):
    def __init__(self) -> None:
        super().__init__("it takes the connection, but does not answer in time")


class UnexplainedError(BrokerError):
    """A refusal with no reason, which is how MQTT 3.1.1 says that a feature is not allowed."""


def refusal(reason: str) -> BrokerError:
    """From paho's name for the code in a CONNACK."""
    if reason in ("Bad user name or password", "Not authorized"):
        return BrokerError(f"it refused the login; check --mqtt-user and {PASSWORD_VARIABLE}")
    if reason == "Client identifier not valid":
        return BrokerError('it refused the client id; allow those that begin with "rtsync"')
    return UnexplainedError(f'it refused the connection with "{reason}"')


def explain_failure(error: Exception) -> str:
    match error:
        case BrokerError():
            return str(error)
        case ssl.SSLCertVerificationError():
            return _explain_certificate(error)
        case ssl.SSLError(reason="WRONG_VERSION_NUMBER" | "RECORD_LAYER_FAILURE"):
            return "it does not speak TLS on this port"
        case ssl.SSLError():
            return f"TLS failed ({getattr(error, 'reason', None) or error.strerror})"
        case socket.gaierror():
            return "the host name is unknown"
        case OSError(errno=errno.EMFILE | errno.ENFILE):
            return "this computer allows no more open files; raise ulimit -n"
        case OSError():
            return "it does not answer"
    return f"rtsync failed with {error!r}"


def _explain_certificate(error: ssl.SSLCertVerificationError) -> str:
    detail = error.verify_message.rstrip(".")
    if error.verify_code in _STRICT_CHECKS:
        return (
            f"its certificate or its authority's breaks the rules of X.509 ({detail}); "
            "name the authority with --mqtt-ca, or issue the certificate again"
        )
    if "expired" in detail or "not yet valid" in detail:
        return f"its {detail}; renew it, or correct this computer's clock"
    return f"its certificate is not trusted ({detail}); check the host name and --mqtt-ca"
