import pytest

from tpfc_env import InputError
from tpfc_env.formats import check_format


@pytest.mark.parametrize("version", [3, "3", 10, "0010", "9" * 5000], ids=lambda v: str(v)[:4])
def test_only_a_later_format_is_refused(version):
    for other in (1, 2, "02", 0, -3, None, "new", 2.5, [3], True):
        check_format("a.toml", other, 2)
    with pytest.raises(InputError, match=f"a.toml is in format {version},.* format 2. Upgrade"):
        check_format("a.toml", version, 2)
