"""The base class of scenario settings and of algorithms' parameters."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, ValidationError

from gaitbench.model.error_text import describe_error
from gaitbench.model.errors import InputError


class BadSetting(ValidationError, InputError):
    """An `InputError` that callers can also catch and inspect as a pydantic `ValidationError`."""

    message = ""

    def __str__(self) -> str:
        return self.message or super().__str__()


class Settings(BaseModel):
    """Immutable and validated. An unknown key is an error, so that a typo is noticed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    if not TYPE_CHECKING:  # a type checker would take this in place of the fields' signature

        def __init__(self, /, **data):
            try:
                super().__init__(**data)
            except ValidationError as error:
                raise _as_input_error(error, type(self)) from None

        # This makes pydantic validate nested settings in one pass, without calling this method.
        __init__.__pydantic_base_init__ = True


def _as_input_error(error: ValidationError, model: type[BaseModel]) -> BadSetting:
    faults: Any = error.errors(include_url=False)
    try:
        bad = BadSetting.from_exception_data(error.title, faults)
    except KeyError:  # a custom error type from a user's validator
        bad = BadSetting.from_exception_data(error.title, [])
    bad.message = f"{error.title}: {describe_error(error, model)}"
    return bad
