"""`physionet:DATABASE/RECORD`: a public record, fetched piece by piece."""

import os
import re
from functools import partial

from rtsync.errors import InputError
from rtsync.text import printable
from rtsync_drivers.files.recording import Recording
from rtsync_drivers.files.wfdb_record import WfdbRecording, wfdb

_MIRROR = "RTSYNC_PHYSIONET_URL"
_PATIENCE = 20.0  # seconds for which a server may stay silent


def open_physionet(address: str, name: str) -> Recording:
    source = f"physionet:{printable(address)}"
    if not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)+", address):
        raise InputError(
            f"{source} should be physionet:DATABASE/RECORD, as in physionet:bidmc/bidmc18."
        )
    if mirror := os.environ.get(_MIRROR, "").rstrip("/"):
        wfdb.set_db_index_url(f"{mirror}/files/")
        wfdb.io.download.PN_CONTENT_URL = f"{mirror}/content/"  # wfdb has no setter for this one
    # wfdb sets no time limit, and has no setting for one.
    session = wfdb.io._url._get_session()
    session.request = partial(type(session).request, session, timeout=_PATIENCE)
    database, *folders, record = address.removesuffix(".hea").split("/")
    try:
        # Left to wfdb, the version would be looked up again for every piece.
        if not (folders and re.fullmatch(r"\d+(\.\d+)+", folders[0])):
            folders.insert(0, wfdb.io.download.get_version(database))
        return WfdbRecording(record, name, "/".join([database, *folders]))
    except (OSError, IndexError, InputError) as error:
        cause: BaseException = error
        while isinstance(cause, InputError) and cause.__cause__:
            cause = cause.__cause__
        if isinstance(cause, FileNotFoundError | IndexError):
            problem = "was not found. Check the names of the database and the record"
        elif isinstance(cause, PermissionError):
            problem = "is not public. Download it with your account, and name its .hea file"
        elif isinstance(cause, OSError):
            problem = (
                "could not be fetched. Check the network, or download it and name its .hea file"
            )
        else:
            raise
        raise InputError(f"{source} {problem}.") from cause
