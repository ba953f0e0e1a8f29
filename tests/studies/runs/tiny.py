"""A size at which a study takes a fraction of a second."""

TINY = {
    "learning.initial": 6,
    "learning.batch": 2,
    "learning.budget": 10,
    "simulation.days": 10,
    "simulation.replications": 3,
}


def tiny(*settings):
    """The options of a serial run at that size, with further `key=value` settings."""
    all_settings = [*(f"{key}={value}" for key, value in TINY.items()), *settings]
    return ["--serial", *(word for setting in all_settings for word in ("--set", setting))]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
