"""Targets whose truth is known, and a reader for the page."""

import math
import random
from html.parser import HTMLParser

SPACE = """
[parameters]
x = { real = [0.0, 1.0], default = 0.1 }
idle = { real = [0.0, 1.0], default = 0.5 }
kind = { choice = ["a", "b"], default = "a" }
"""

HOSTILE = "</svg><script>document.title='hacked'</script>$\\frac{$ & \"日本\" {{7*7}}\x1b"


def steps(params, instance, seed, cutoff):
    """x is best at 0.7, and within 10% from 0.574 to 0.826. Kind b is e times as fast. Nothing else matters."""
    mean = 100 * (1 + instance % 7) * math.exp(6 * (params.get("x", 0.7) - 0.7) ** 2 + (params.get("kind") == "a"))
    cost = math.ceil(mean * random.Random(f"{params} {instance} {seed}").gammavariate(16, 1 / 16))
    return cost if cost <= cutoff else None


def hostile(params, instance, seed, cutoff):
    value, choice = params.values()
    if value < 0.2 and choice != "plain":
        raise ValueError(HOSTILE)
    return steps({"x": value, "kind": "a" if choice == "plain" else "b"}, len(instance), seed, cutoff)


class Page(HTMLParser):
    """The text of a report by the id of its parts, and its tags."""

    def __init__(self, file):
        super().__init__()
        self.source = file.read_text()
        self.tags, self._open, self._texts = [], [], {}
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag != "meta" and tag != "link":
            self._open.append(dict(attributes).get("id"))

    def handle_endtag(self, tag):
        self._open.pop()

    def handle_data(self, data):
        for name in self._open:
            self._texts.setdefault(name, []).append(data)

    def __getitem__(self, name):
        return " ".join(" ".join(self._texts.get(name, [])).split())
