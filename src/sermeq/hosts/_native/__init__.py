"""The criterion in C and Fortran, and a driver for PISM.

The sources restate `_physics`, and tests/hosts/test_native.py holds them equal to it.
"""

from pathlib import Path

from sermeq._io.files import PathLike, copy_folder


def native(folder: PathLike) -> Path:
    """Write the criterion as source code, to compile into an ice-sheet model.

    `sermeq.h` is for C and C++, `sermeq.f90` for Fortran, and `pism` holds a driver for PISM.

    Args:
        folder: The folder to write in. It is made if need be.

    Returns:
        That folder.

    Raises:
        InputError: A copy there has been edited. Nothing is then written.

    Example:
        >>> header = sermeq.native("sermeq_src") / "sermeq.h"
        >>> header.is_file()
        True
    """
    return copy_folder(Path(__file__).parent / "sources", Path(folder), "source that sermeq ships")
