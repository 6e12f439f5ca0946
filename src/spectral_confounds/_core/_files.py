"""Write a file whole or not at all."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

__all__ = ["write_whole"]


def write_whole(path: Path, content: bytes) -> None:
    """Write a draft beside the file, and rename it once all of it is on the disk."""
    target = path.resolve()  # a link stays a link
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if target.exists():
            target.open("ab").close()  # renaming alone would replace a read-only file
        with draft.open("xb") as file:
            with suppress(OSError):  # there is no earlier file, or the disk has no permissions
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # a network disk may report only now that it is full
        draft.replace(target)
    except OSError as error:
        reason = f"{error.strerror}. Nothing was saved, and any earlier file is unchanged"
        raise OSError(error.errno, reason, str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()
