"""Reading within limits, and writing atomically."""

import errno
import gzip
import io
import os
import secrets
import stat
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path

from fastucp.errors import InputError
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_FILE_BYTES

PathArgument = str | PathLike[str]
_GZIP_MAGIC = b"\x1f\x8b"


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"expected a path, not {shown(path)}")
    return Path(path)


def read_bytes(path: PathArgument) -> bytes:
    """A file's content, unzipped if it is gzip."""
    too_large = f"past the limit of {MAX_FILE_BYTES // 2**20} MiB"
    try:
        with as_path(path).open("rb") as file:
            known_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            content = b"" if known_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: can't read it: {error.strerror or error}") from None
    if known_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is {too_large}")
    if content.startswith(_GZIP_MAGIC):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is damaged: {error}") from None
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unzipped, the file is {too_large}")
    return content


def content_suffix(path: PathArgument) -> str:
    """The lower-case extension, looking through `.gz`."""
    return Path(as_path(path).name.lower().removesuffix(".gz")).suffix


def content_stem(path: PathArgument) -> str:
    file = as_path(path)
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem


def format_of(path: PathArgument, by_extension: Mapping[str, str]) -> str:
    """The format that an output's extension names. No extension, or a device, means JSON."""
    suffix = content_suffix(path)
    if suffix in by_extension:
        return by_extension[suffix]
    with suppress(OSError):
        if not suffix or _is_stream(as_path(path)):
            return "json"
    raise InputError(f"{path}: unknown extension {shown(suffix)}; use one of {', '.join(by_extension)}")


def require_writable(path: PathArgument, inputs: Iterable[PathArgument] = ()) -> None:
    """Fail now, before any long work, if `path` can't be written or is one of the inputs."""
    target = as_path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        if target.exists():
            for source in inputs:
                if Path(source).exists() and target.samefile(source):
                    raise InputError(f"{path}: is an input file, which is never overwritten")
            if _is_read_only(target):
                raise InputError(f"{path}: can't write it: Permission denied")
        if not _is_stream(target):
            probe = _temporary_beside(target.resolve())
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _write_error(path, error) from None


def write_bytes(path: PathArgument, content: bytes) -> None:
    """Replace the file whole or not at all. A name that ends in `.gz` is zipped."""
    target = as_path(path)
    if target.suffix.lower() == ".gz":
        content = gzip.compress(content, compresslevel=6, mtime=0)
    try:
        if _is_stream(target):
            with target.open("ab") as stream:
                stream.write(content)
        else:
            _replace(target.resolve(), content)
    except OSError as error:
        raise _write_error(path, error) from None


def _replace(target: Path, content: bytes) -> None:
    # A rename asks only the folder's leave.
    if target.exists() and _is_read_only(target):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _is_read_only(target: Path) -> bool:
    """For the administrator too, whom the system lets write anywhere."""
    return not os.access(target, os.W_OK) or not target.stat().st_mode & 0o222


def _is_stream(target: Path) -> bool:
    """A device, a pipe or an open descriptor, which a rename would destroy."""
    descriptor = target.parent == Path("/dev/fd") or target in (Path("/dev/stdout"), Path("/dev/stderr"))
    return descriptor or target.is_char_device() or target.is_fifo()


def _temporary_beside(target: Path) -> Path:
    return target.parent / f".fastucp-{secrets.token_hex(6)}.tmp"


def _write_error(path: PathArgument, error: OSError) -> InputError:
    return InputError(f"{path}: can't write it: {error.strerror or error}")
