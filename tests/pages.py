"""Reading the HTML pages that are written."""

import re
from collections import Counter
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.words = Counter(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes

    def handle_data(self, data):
        self.words += [data.strip()] if data.strip() else []

    def after(self, label, count):
        start = self.words.index(label) + 1
        return self.words[start : start + count]


def assert_plain_opening(text):
    """The page opens with its advice, and names no setting and no bare cost above the details."""
    top = Page(text[text.index("</h1>") : text.index("<h2>")]).words
    assert top[0] == "Recommendation." and 2 <= len(re.findall(r"\.(?: |$)", top[1])) <= 3
    assert "train-kilometres" in top[1]
    assert not re.findall(r"--\w|[a-z]_[a-z]|\[\w+\]|\d\.\d{3}|left out of", " ".join(top))
