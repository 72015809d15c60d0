"""Names as the environments' pictures can draw them."""


def legible(text: str, otherwise: str, most: int = 40) -> str:
    """The text cut to length, or the other if the font lacks one of its letters."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties()))
    if not all(font.get_char_index(ord(letter)) for letter in text):
        return otherwise
    return text if len(text) <= most else text[: most - 1] + "…"
