"""Settings files: where the built-in ones live, and reading any of them into a checked model."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tpfc_env.errors import InputError

# A wheel carries `configs/` inside this package; a checkout keeps it beside the package.
_PACKAGED = Path(__file__).with_name("_configs")
CONFIGS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parent.with_name("configs")


class Settings(BaseModel):
    """Base of every settings model: immutable, and a mistyped key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # An earlier release's pickle lacks the later fields.
        super().__setstate__(state | {"__dict__": vars(self.model_construct(**state["__dict__"]))})


S = TypeVar("S", bound=Settings)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    nearest = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def read_toml(path: str | Path) -> dict[str, Any]:
    """The contents of a TOML file."""
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def validate(model: type[S], data: Mapping[str, Any], source: str | Path) -> S:
    """``data`` as a ``model``, or an error that names ``source`` and each faulty key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        schema = model.model_json_schema()
        tables = [schema, *schema.get("$defs", {}).values()]
        keys = [key for table in tables for key in table.get("properties", {})]
        faults = []
        for fault in error.errors():
            key = ".".join(map(str, fault["loc"]))
            if fault["type"] == "extra_forbidden":
                remedy = suggest(str(fault["loc"][-1]), keys) or " Remove it."
                faults.append(f"{source}: unknown key '{key}'.{remedy}")
            elif fault["type"] == "missing":
                faults.append(f"{source}: key '{key}' is missing. Add it.")
            else:
                where = f"key '{key}' is {fault['input']!r}: " if key else ""
                faults.append(f"{source}: {where}{fault['msg'].removeprefix('Value error, ')}.")
        raise InputError("\n".join(faults)) from None


def load_settings(model: type[S], path: str | Path, **overrides: Any) -> S:
    """Read a settings file, with ``overrides`` in place of its top-level keys."""
    return validate(model, read_toml(path) | overrides, path)


def find_config(kind: str, name: str | Path) -> Path:
    """The file that ``name`` means: a path, or a built-in name under ``configs/<kind>/``."""
    built_in = {path.stem: path for path in sorted((CONFIGS / kind).glob("*.toml"))}
    if Path(name).is_file():
        return Path(name)
    if str(name) in built_in:
        return built_in[str(name)]
    raise InputError(
        f"'{name}' is neither a file nor one of the built-in {kind} "
        f"({', '.join(built_in)}).{suggest(str(name), built_in)}"
    )
