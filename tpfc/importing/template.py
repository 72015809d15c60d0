"""A small scenario to edit by hand."""

import shutil
from pathlib import Path

from tpfc.importing.folder import check_free, staged
from tpfc_env.scenario.schema import SCENARIO_FILE
from tpfc_env.settings import CONFIGS


def init_scenario(folder: str | Path, *, force: bool = False) -> Path:
    """Write the commented template of a scenario, to edit by hand.

    Args:
        folder: Where its files go. It is made if it is missing.
        force: Whether to replace files that are there.

    Returns:
        The path of the TOML file.

    Raises:
        InputError: If the folder cannot be written to, or has one of the files already.
    """
    folder, files = Path(folder).expanduser(), sorted((CONFIGS / "template").glob("*.*"))
    check_free(folder, [file.name for file in files], force)
    with staged(folder) as stage:
        for file in files:
            shutil.copyfile(file, stage / file.name)
    return folder / SCENARIO_FILE
