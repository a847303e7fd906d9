"""How a public class with private parts is pickled and copied."""

from typing import Any, ClassVar

from sermeq._base.errors import InputError

FORMAT_VERSION = 1


class PlainPickle:
    """Pickles as a dict of plain data and public objects, so that no rename can break a pickle.

    The keys of that dict are a stored format. Attributes that a user adds are kept as they are.
    """

    _OWN_ATTRIBUTES: ClassVar[tuple[str, ...]]  # which `_restore` sets

    def _plain_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        """Set up an empty object from what `_plain_state` gave."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        added = {key: each for key, each in vars(self).items() if key not in self._OWN_ATTRIBUTES}
        return {"format_version": FORMAT_VERSION, **self._plain_state(), "attributes": added}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format_version" not in state:
            from sermeq._old_formats.pickles import upgrade_pickle

            ours = next(each for each in type(self).__mro__ if "_OWN_ATTRIBUTES" in vars(each))
            state = upgrade_pickle(ours.__name__, state)
        if state["format_version"] > FORMAT_VERSION:
            raise InputError(f"a newer sermeq pickled this {type(self).__name__}; upgrade sermeq")
        self._restore(state)
        vars(self).update(state["attributes"])
