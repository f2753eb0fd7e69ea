"""The base of every mapping in a plant that has fixed keys."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ppl_maint.core.messages import listed, shown
from ppl_maint.plant.problems import Problem, require_known


class Entry(BaseModel):
    """A mapping with fixed keys. A key with no value counts as left out."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)
    noun: ClassVar[str]

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Return the entry that plain data describes, or raise its first fault as a `Problem`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error")
            problem = cause if isinstance(cause, Problem) else Problem(f"{first['msg']}.")
            raise problem.under(*first["loc"]) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        fields = cls.model_fields
        data = {} if data is None else data
        if not isinstance(data, dict):
            raise Problem(f"expected {cls.noun}, with keys among {listed(fields)}, not {shown(data)}.")
        for key in data:
            if ":" in key:
                raise Problem(f"{shown(key)} needs a space after its colon.", key)
            if key.isdecimal() and data[key] is None:
                raise Problem("a comma has split a number. Write it with a decimal point.", key)
            require_known(key, fields, f"a key of {cls.noun}", key)
        for key, field in fields.items():
            if data.get(key) is None and field.is_required():
                raise Problem(f"{cls.noun} needs the key {key!r}.")
        return {key: value for key, value in data.items() if value is not None}

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def _choose(self, *keys: str, required: bool = True) -> None:
        """Refuse more than one of these keys, and also none of them if one is `required`."""
        given = self._given(*keys)
        if len(given) > 1:
            raise Problem(f"{self.noun} takes only one of {listed(given)}.", given[-1])
        if required and not given:
            raise Problem(f"{self.noun} needs one of {listed(keys)}.")

    def _only(self, key: str, allowed: bool, condition: str) -> None:
        """Refuse a key that was given where it is not `allowed`. `condition` says what the key needs."""
        if key in self.model_fields_set and not allowed:
            raise Problem(f"{key!r} goes only with {condition}.", key)
