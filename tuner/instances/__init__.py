"""From what the user names to a training and a test split."""

from tuner.instances.lists import Entry, read_list
from tuner.instances.sources import Kind, Source
from tuner.instances.split import Split, load_split

__all__ = ["Entry", "Kind", "Source", "Split", "load_split", "read_list"]
